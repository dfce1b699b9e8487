"""Untrimmed pairs from a two-colour sequencer, such as a NovaSeq: qualities come in three bins, and no signal is G."""

from pathlib import Path

import numpy as np
from isal import igzip
from numpy.typing import NDArray

from benchmarks.datasets.library import Library, reverse_complement

Letters = NDArray[np.uint8]  # ASCII, a row per read

_FLOW_CELL_ENDS = ("ATCTCGTATGCCGTCTTCTGCTTG", "GTGTAGATCTCGGTGGTCGCCGTATCATT")  # follow each mate's index
_INDEX_LENGTH = 8
# The last base of each is often misread, always as the same base. The other strand reads well there.
HARD_CONTEXTS = {"AAGGGG": "T", "CAGGCT": "G", "GAGGCA": "C", "TAGGAC": "A"}
_QUALITY_BINS = np.array([37, 25, 11], np.uint8)
_POOR_SHARE = (0.012, 0.02)  # of each mate's first bases, in the lowest bin; three times that at its end
_BASES = np.frombuffer(b"ACGT", np.uint8)
_BATCH = 20_000  # pairs


def write_pairs(molecules: list[str], paths: list[Path], library: Library, rng: np.random.Generator) -> None:
    """One sample's gzipped FASTQ files; with one path, first mates only. The sample gets indexes of its own."""
    copies = rng.geometric(1 - library.duplicates, len(molecules))
    clusters = rng.permutation(np.repeat(np.arange(len(molecules)), copies)).tolist()
    length = library.read_length
    for mate, path in enumerate(paths):
        index = rng.choice(_BASES, _INDEX_LENGTH).tobytes().decode()
        beyond = library.adapters[mate] + index + _FLOW_CELL_ENDS[mate] + "A" * 10 + "G" * length
        with igzip.IGzipFile(path, "wb", compresslevel=1, mtime=0) as file:  # type: ignore[no-untyped-call]
            for first in range(0, len(clusters), _BATCH):
                inserts = (molecules[number] for number in clusters[first : first + _BATCH])
                strands = map(reverse_complement, inserts) if mate else inserts
                text = "".join((strand + beyond)[:length] for strand in strands)
                reads = np.frombuffer(bytearray(text, "ascii"), np.uint8).reshape(-1, length)
                qualities = _misread(reads, _POOR_SHARE[mate], rng)
                if mate:
                    _lose_signal(reads, qualities, library.poly_g, rng)
                file.write(_fastq(reads, qualities, first, mate))  # type: ignore[no-untyped-call]


def _misread(reads: Letters, poor_share: float, rng: np.random.Generator) -> NDArray[np.uint8]:
    """Put errors into the reads, and return the qualities. These are honest, except in the hard contexts."""
    hard_call = _hard_calls(reads)
    is_hard = hard_call > 0
    by_cycle = 1 + 2 * np.linspace(0, 1, reads.shape[1], endpoint=False) ** 2
    by_cluster = rng.lognormal(-0.5, 1, len(reads))  # with a mean of 1
    poor = np.outer((poor_share * by_cluster).astype(np.float32), by_cycle.astype(np.float32))
    poor[is_hard] += 0.3
    luck = rng.random(reads.shape, np.float32)
    bins = (luck < 2.5 * poor).astype(np.uint8) + (luck < poor)
    error_chance = (0.1 ** (_QUALITY_BINS / 10)).astype(np.float32)[bins]
    error_chance[is_hard] *= 4
    wrong = np.nonzero(rng.random(reads.shape, np.float32) < error_chance)
    any_other = _BASES[(np.searchsorted(_BASES, reads[wrong]) + rng.integers(1, 4, len(wrong[0]))) % 4]
    reads[wrong] = np.where(is_hard[wrong], hard_call[wrong], any_other)
    return _QUALITY_BINS[bins]


def _hard_calls(reads: Letters) -> Letters:
    """What each base at the end of a hard context is misread as, and 0 elsewhere."""
    calls = np.zeros_like(reads)
    for context, call in HARD_CONTEXTS.items():
        places = reads.shape[1] - len(context) + 1
        matches = [reads[:, offset : offset + places] == ord(base) for offset, base in enumerate(context)]
        calls[:, -places:][np.logical_and.reduce(matches)] = ord(call)
    return calls


def _lose_signal(reads: Letters, qualities: NDArray[np.uint8], share: float, rng: np.random.Generator) -> None:
    for read in np.flatnonzero(rng.random(len(reads)) < share):
        dark = np.s_[read, rng.integers(20, reads.shape[1]) :]
        reads[dark], qualities[dark] = ord("G"), _QUALITY_BINS[0]


def _fastq(reads: Letters, qualities: NDArray[np.uint8], first: int, mate: int) -> bytes:
    return b"".join(
        b"@SIM:1:CELL:1:1101:%d:%d %d:N:0:1\n%b\n+\n%b\n" % (*divmod(number, 1000), mate + 1, read.data, quality.data)
        for number, (read, quality) in enumerate(zip(reads, qualities + 33, strict=True), first)
    )
