"""What a run took its reads for, and which parameters it therefore read."""

from bubblecall.engine.model.parameters import Method, Parameters, option_of
from bubblecall.engine.model.report import Report

_OF_KMERS = ("kmer_size", "min_count", "max_count")


def library_sentence(report: Report) -> str | None:
    """None if the method does not ask how the reads were made."""
    if report.library is None:
        return None
    if report.library.recognised:
        return f"The reads were recognised as {report.library.describe()}."
    return f"As asked, the reads were taken for {report.library.describe()}."


def sorted_into_loci(report: Report) -> bool:
    """Also if no locus was found. Such a run counts no k-mers."""
    return report.library is not None and report.library.kind == "rad"


def parameters_used(method: Method, report: Report | None = None) -> list[str]:
    """The names of those that a method reads; given its report, those that it did read."""
    unused = _OF_KMERS if report and sorted_into_loci(report) else ()
    return [
        name
        for name in Parameters.model_fields
        if method in (option_of(name).methods or [method]) and name not in unused
    ]
