"""The molecules of a PCR library: sheared, biased by GC, and miscopied.

The effects are well known. Their sizes are estimates for an ordinary library, so nothing should be tuned to them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchmarks.datasets.repeats import Repeat, tandem_repeats

# What each mate reads after its insert, up to the sample's index.
TRUSEQ = ("AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT")
NEXTERA = ("CTGTCTCTTATACACATCTCCGAGCCCACGAGAC", "CTGTCTCTTATACACATCTGACGCTGCCGACGA")

_COMPLEMENT = str.maketrans("ACGT", "TGCA")
_INSERT_RANGE = (20, 1500)
_BEST_GC, _GC_TOLERANCE = 0.45, 0.2  # the mean and deviation of the Gaussian that a fragment's yield follows
_MISCOPIED_AS = {"A": "GGGGCT", "C": "TTTTAG", "G": "AAAATC", "T": "CCCCGA"}  # two thirds are transitions
_CONTRACTIONS = 0.75  # of slips
_HAIRPIN_LOOP = 11  # bases at a fragment's end that stay unpaired when it folds back


@dataclass(frozen=True)
class Library:
    depth: float = 30  # the samples' mean, duplicates included
    depth_spread: float = 0.2  # the deviation of their log depths
    read_length: int = 150
    insert_mean: int = 330
    insert_deviation: int = 110
    adapters: tuple[str, str] = TRUSEQ
    duplicates: float = 0.15  # of pairs
    pcr_errors: float = 5e-5  # per base; a molecule's duplicates share them
    slippage: float = 0.002  # of molecules, in a run of six bases
    fold_backs: float = 0.003  # of molecules, which end in their own reverse complement
    poly_g: float = 0.01  # of second mates, which lose their signal part way
    cross_talk: float = 0.003  # of pairs, which come from another sample
    foreign: float = 0.01  # of pairs, which come from another organism


def reverse_complement(bases: str) -> str:
    return bases.translate(_COMPLEMENT)[::-1]


def draw_molecules(source: str, pairs: float, library: Library, rng: np.random.Generator) -> list[str]:
    """As many as give this many pairs with their duplicates. Each is on the strand of its first mate."""
    starts, stops = _shear(source, round(pairs * (1 - library.duplicates)), library, rng)
    molecules = amplify(source, starts, stops, library, rng)
    for i in np.flatnonzero(rng.random(len(molecules)) < 0.5):
        molecules[i] = reverse_complement(molecules[i])
    for i in np.flatnonzero(rng.random(len(molecules)) < library.fold_backs):
        molecules[i] += reverse_complement(molecules[i][:-_HAIRPIN_LOOP])[: rng.integers(20, 80)]
    return molecules


def amplify(
    source: str, starts: NDArray[np.int64], stops: NDArray[np.int64], library: Library, rng: np.random.Generator
) -> list[str]:
    """The fragments with PCR's slips and errors. Their starts must be in order."""
    molecules = [source[start:stop] for start, stop in zip(starts.tolist(), stops.tolist(), strict=True)]
    # From the right, so that a slip does not move the repeats still to come.
    for repeat in reversed(tandem_repeats(source)):
        first, last = np.searchsorted(starts, [repeat.stop - _INSERT_RANGE[1], repeat.start + 1])
        spanning = first + np.flatnonzero(stops[first:last] >= repeat.stop)
        for i in spanning[rng.random(len(spanning)) < _slip_chance(repeat, library)]:
            molecules[i] = _slip(molecules[i], repeat.start - starts[i], repeat.unit, rng)
    for i in np.flatnonzero(rng.random(len(molecules)) < library.pcr_errors * (stops - starts)):
        molecules[i] = _miscopy(molecules[i], rng)
    return molecules


def _shear(
    source: str, count: int, library: Library, rng: np.random.Generator
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The starts, in order, and stops of the fragments that amplify."""
    gc_before = np.cumsum(np.isin(np.frombuffer(f"-{source}".encode(), np.uint8), list(b"GC")))
    scale = library.insert_deviation**2 / library.insert_mean
    kept = np.empty((0, 2), np.int64)
    while len(kept) < count:
        sizes = rng.gamma(library.insert_mean / scale, scale, count).clip(*_INSERT_RANGE).astype(np.int64)
        starts = rng.integers(len(source) - sizes)
        gc = (gc_before[starts + sizes] - gc_before[starts]) / sizes
        amplifies = rng.random(count) < np.exp(-0.5 * ((gc - _BEST_GC) / _GC_TOLERANCE) ** 2)
        kept = np.vstack([kept, np.column_stack([starts, starts + sizes])[amplifies]])
    kept = kept[np.argsort(kept[:count, 0], kind="stable")]
    return kept[:, 0].copy(), kept[:, 1].copy()


def _slip_chance(repeat: Repeat, library: Library) -> float:
    """It grows by half with each copy, up to a third. Longer units slip like a run with three more copies."""
    copies = repeat.copies + (3 if repeat.unit > 1 else 0)
    return min(0.35, library.slippage * 1.55 ** min(copies - 6, 20))


def _slip(molecule: str, start: int, unit: int, rng: np.random.Generator) -> str:
    copies = 0 if rng.random() < _CONTRACTIONS else 2
    return molecule[:start] + molecule[start : start + unit] * copies + molecule[start + unit :]


def _miscopy(molecule: str, rng: np.random.Generator) -> str:
    at = rng.integers(len(molecule))
    return molecule[:at] + str(rng.choice(list(_MISCOPIED_AS[molecule[at]]))) + molecule[at + 1 :]
