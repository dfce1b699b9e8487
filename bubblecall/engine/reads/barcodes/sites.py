"""Learning the *site*: the bases that follow every barcode, such as what an enzyme leaves, or a primer's start."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.lowlevel.bases import UNKNOWN
from bubblecall.engine.reads.barcodes.matching import MateBarcodes, match_reads

_SHORTEST_SITE, _LONGEST_SITE = 2, 6
_LEAST_READS = 20
_LETTER_SHARE = 0.1  # of reads; a rarer letter is an error
_SITE_SHARE = 0.9  # of reads, that have one of at most two letters; ApeKI leaves CAGC or CTGC
_IUPAC = "-ACMGRSVTWYHKDBN"


def learn_site(codes: U8, starts: I64, lengths: I64, barcodes: list[str]) -> list[int]:
    """From the reads that start with just one barcode, faultlessly. For each base, a bit for each letter it may be."""
    found = match_reads(codes, starts, lengths, MateBarcodes.of(barcodes))
    sure = (found.numbers >= 0) & (found.mismatches == 0) & (found.lengths > 0)
    after = (starts + found.lengths)[sure & (found.lengths + _LONGEST_SITE <= lengths)]
    site: list[int] = []
    while len(site) < _LONGEST_SITE and (letters := _shared_letters(codes[after + len(site)])):
        site.append(letters)
    return site if len(site) >= _SHORTEST_SITE else []


def _shared_letters(codes: U8) -> int:
    counts = np.bincount(codes[codes < UNKNOWN] & 3, minlength=4)
    common = np.flatnonzero(counts >= _LETTER_SHARE * counts.sum())
    shared = counts.sum() >= _LEAST_READS and len(common) <= 2 and counts[common].sum() >= _SITE_SHARE * counts.sum()
    return int((1 << common).sum()) if shared else 0


def site_text(site: U8) -> str:
    return "".join(_IUPAC[letters] for letters in site.tolist())
