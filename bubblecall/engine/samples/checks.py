"""Refusals before any work, and warnings once the reads have been seen."""

import stat
import statistics
from collections import defaultdict
from collections.abc import Iterator

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.parameters import Parameters
from bubblecall.engine.model.report import FileReport, Notice
from bubblecall.engine.model.request import Sample, check_samples
from bubblecall.engine.reads.content import check_first_bytes, naming
from bubblecall.engine.reads.first_reads import LONG_READ_BASES
from bubblecall.engine.reads.limits import MAX_FILES, MAX_LISTED_FILES, MAX_NAME_CHARACTERS, MAX_SAMPLES
from bubblecall.engine.reads.sources import unreadable
from bubblecall.engine.runtime.lanes import files_to_read, find_lanes
from bubblecall.engine.samples.names import mate_pairs

_SHALLOW_SHARE = 0.1  # of the bases of a typical other sample


def check_counts(samples: int, files: int, listed_files: int = 0) -> None:
    """A lane's files count once among the `files`, and for each barcode among the `listed_files`."""
    for count, limit, what in (
        (samples, MAX_SAMPLES, "samples"),
        (files, MAX_FILES, "files"),
        (listed_files, MAX_LISTED_FILES, "pairs of a file and a barcode"),
    ):
        if count > limit:
            raise InputError(f"there are more {what} than the limit of {limit:,} in one run")


def check_limits(samples: list[Sample]) -> None:
    """Raise InputError if there are too many samples or files, or a name is too long. It opens no file."""
    check_counts(len(samples), len(files_to_read(samples)), sum(len(sample.files) for sample in samples))
    for name in (name for sample in samples for name in (sample.name, sample.group or "")):
        if len(name) > MAX_NAME_CHARACTERS:
            raise InputError(f"the name {name[:30]!r}... is longer than the limit of {MAX_NAME_CHARACTERS} characters")


def check_early(samples: list[Sample], parameters: Parameters) -> None:
    """Raise InputError for whatever is wrong that shows without reading the files through. Pipes stay unread."""
    check_limits(samples)
    try:
        check_samples(samples, parameters)
    except ValueError as error:
        raise InputError(str(error)) from error
    find_lanes(samples, mate_pairs)
    seen = set()
    for file in files_to_read(samples):
        with naming(file):
            try:
                status = file.path.stat()
            except OSError as error:
                raise unreadable(error) from error
        identity = (status.st_dev, status.st_ino)
        if stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode):
            if not file.member:
                check_first_bytes(file)
        elif stat.S_ISFIFO(status.st_mode) and identity in seen:
            raise InputError("this pipe is given twice, but can be read only once", file=file.label)
        seen.add(identity)


def check_reads(samples: list[Sample], reports: list[list[FileReport]], parameters: Parameters) -> list[Notice]:
    """Warnings from comparing the files; `reports` has a list for each sample. Raises InputError if all are useless."""
    files = [report for sample_reports in reports for report in sample_reports]
    longest = max(files, key=lambda report: report.longest_read)
    if not longest.longest_read:
        raise InputError("there are no reads in any file" if files[1:] else "it holds no reads", file=_only(files))
    if longest.longest_read < parameters.kmer_size:
        raise InputError(
            f"the k-mer size, {parameters.kmer_size}, is longer than every read (the longest, in {longest.name}, "
            f"has {longest.longest_read} bases); choose a smaller k"
        )
    notices = [*_repeated_files(samples, reports), *_shallow_notices(samples, reports)]
    for sample, sample_reports in zip(samples, reports, strict=True):
        notices += _sample_notices(sample, sample_reports, parameters.kmer_size)
    return notices


def _only(files: list[FileReport]) -> str | None:
    return None if files[1:] else files[0].name


def _repeated_files(samples: list[Sample], reports: list[list[FileReport]]) -> Iterator[Notice]:
    places = defaultdict(list)
    for sample, sample_reports in zip(samples, reports, strict=True):
        for report in sample_reports:
            if report.bases:
                places[report.content_digest].append(f"{report.label} (sample {sample.name})")
    for same in places.values():
        if len(same) > 1:
            message = f"The same reads were given {len(same)} times, and counted each time: {', '.join(same)}."
            yield Notice(code="duplicate_file", message=message)


def shallow_samples(samples: list[Sample], reports: list[list[FileReport]]) -> tuple[dict[int, int], int]:
    """The bases of each very shallow sample, by its number; and those of a typical one."""
    bases = {
        number: total
        for number, (sample, sample_reports) in enumerate(zip(samples, reports, strict=True))
        if not sample.assembly and (total := sum(report.bases for report in sample_reports))
    }
    typical = statistics.median_high(bases.values()) if bases else 0
    return {number: total for number, total in bases.items() if total < _SHALLOW_SHARE * typical}, typical


def _shallow_notices(samples: list[Sample], reports: list[list[FileReport]]) -> Iterator[Notice]:
    shallow, typical = shallow_samples(samples, reports)
    for number, total in shallow.items():
        message = (
            f"Sample {samples[number].name} is very shallow: {total:,} bases, where a typical one has {typical:,}. "
            "Its genotypes are missing wherever it has too few reads."
        )
        yield Notice(code="shallow_sample", message=message)


def _sample_notices(sample: Sample, reports: list[FileReport], kmer_size: int) -> Iterator[Notice]:
    if all(report.longest_read < kmer_size for report in reports):
        what = f"no read of at least k = {kmer_size} bases" if any(report.bases for report in reports) else "no reads"
        yield Notice(code="empty_sample", message=f"Sample {sample.name} has {what}, so its genotypes are missing.")
        return
    for first, second in ((reports[one], reports[other]) for one, other in mate_pairs(sample)):
        if first.reads != second.reads and not (first.barcode or second.barcode):
            message = (
                f"{first.name} has {first.reads:,} reads but its mate {second.name} has {second.reads:,}. "
                "All were used; check that neither file is incomplete."
            )
            yield Notice(code="unequal_mates", message=message)
    for report in reports:
        if not report.reads and not report.barcode:  # a lane has warnings of its own
            yield Notice(code="empty_file", message=f"{report.name} holds no reads.")
        elif report.short_reads > report.reads / 2:
            message = (
                f"{report.short_reads / report.reads:.0%} of the reads of {report.label} are shorter than "
                f"k = {kmer_size}, and add nothing. A smaller k would use them."
            )
            yield Notice(code="short_reads", message=message)
        elif not (sample.assembly or report.barcode) and report.quality_offset is None and _has_long_sequences(report):
            message = (
                f"{report.name} looks like a genome assembly, whose k-mers are seen once and so taken for errors. "
                f"Mark sample {sample.name} as an assembly (in the form, in the sheet's assembly column, or with "
                "--assembly). If these are long reads, they must be accurate ones."
            )
            yield Notice(code="looks_like_assembly", message=message)


def _has_long_sequences(report: FileReport) -> bool:
    """A fragmented assembly has a low mean, but still some long contigs."""
    return report.bases >= LONG_READ_BASES * report.reads or report.longest_read >= 5 * LONG_READ_BASES
