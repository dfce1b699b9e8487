"""What a run took its reads for, and which parameters it therefore read."""

from bubblecall.engine.model.parameters import Method, Parameters, option_of
from bubblecall.engine.model.report import Report


def library_sentence(report: Report) -> str | None:
    """None if the method does not ask how the reads were made."""
    if report.library is None:
        return None
    if report.library.recognised:
        return f"The reads were recognised as {report.library.describe()}."
    return f"As asked, the reads were taken for {report.library.describe()}."


def sorted_into_loci(report: Report) -> bool:
    """Also if no locus was found. Such a run counts no k-mers."""
    return "loci" in report.counts


def parameters_used(method: Method, report: Report | None = None) -> list[str]:
    """The names of those that a method reads; given its report, of those that had a say in the run."""
    used = [name for name in Parameters.model_fields if method in (option_of(name).methods or [method])]
    if not (report and sorted_into_loci(report)):
        return used
    # Where loci are built, these two matter only if the user sets them.
    unset = [
        name for name in ("kmer_size", "min_count") if getattr(report.parameters, name) == getattr(Parameters(), name)
    ]
    return [name for name in used if name not in (*unset, "max_count")]
