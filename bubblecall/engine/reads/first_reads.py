"""Warnings that a file's first reads give."""

from collections.abc import Iterator

import numpy as np

from bubblecall.engine.lowlevel.bases import NO_QUALITY, QUALITY_SHIFT, READ_END, UNKNOWN
from bubblecall.engine.model.report import FileReport, Notice

FIRST_CODES = 256 << 10  # how much of a file it is judged by

_ADAPTERS = {"Illumina TruSeq": b"AGATCGGAAGAGC", "Nextera": b"CTGTCTCTTATACAC", "small RNA": b"TGGAATTCTCGGG"}
_ADAPTER_SHARE = 0.05  # of reads; where FastQC starts to warn
LONG_READ_BASES = 1000  # no short-read machine reaches it, even with merged mates
_NOISY_ERROR_RATE = 0.01  # a quarter of 31-mers then hold an error
_LETTER_OF_CODE = bytes(b"ACGT"[code & 3] if code < UNKNOWN else ord("N") for code in range(256))


def letters_of(codes: bytes) -> bytes:
    """With N for an unknown base and for a read's end."""
    return codes.translate(_LETTER_OF_CODE)


def adapter_notices(report: FileReport, codes: bytes) -> Iterator[Notice]:
    """For reads that are used untrimmed."""
    letters, reads = letters_of(codes), max(1, codes.count(READ_END))
    for kit, adapter in _ADAPTERS.items():
        if not _is_long(report) and (share := letters.count(adapter) / reads) >= _ADAPTER_SHARE:
            message = (
                f"About {min(share, 1):.0%} of the first reads of {report.name} run into the {kit} adapter, "
                "which can give false variants. The bubbles method does not trim reads: trim them first, for example "
                "with fastp or cutadapt, or use the haplotypes method."
            )
            yield Notice(code="adapter_read_through", message=message)


def noise_notices(report: FileReport, codes: bytes) -> Iterator[Notice]:
    if _is_long(report) and (error_rate := _error_rate(codes)) > _NOISY_ERROR_RATE:
        message = (
            f"{report.name} holds long reads with about {error_rate:.0%} errors. Bubblecall is made for accurate "
            "reads (Illumina, or PacBio HiFi); expect false indels and missed variants."
        )
        yield Notice(code="noisy_long_reads", message=message)


def _is_long(report: FileReport) -> bool:
    return report.bases > LONG_READ_BASES * report.reads


def _error_rate(codes: bytes) -> float:
    counts = np.bincount(np.frombuffer(codes, np.uint8) >> QUALITY_SHIFT, minlength=NO_QUALITY)[:NO_QUALITY]
    return float(counts @ 10 ** (-np.arange(NO_QUALITY) / 10) / max(1, counts.sum()))
