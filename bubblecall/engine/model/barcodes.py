"""Inline barcodes as text: `ACGT` starts the first mate, `ACGT+TTAG` both, and `+TTAG` only the second."""

import re

SHORTEST_BARCODE, LONGEST_BARCODE = 3, 24

_BASES = f"[ACGT]{{{SHORTEST_BARCODE},{LONGEST_BARCODE}}}"
_SPELLINGS = re.compile(rf"({_BASES})\s*\+?|({_BASES})?(?:\s*[-+\u2013_/:,;]\s*|\s+)({_BASES})")


def tidy_barcode(text: str) -> str:
    """From any usual spelling. Raises ValueError if it is no barcode."""
    if not (found := _SPELLINGS.fullmatch(text.strip().upper())):
        raise ValueError(
            f"the barcode is {text[:60]!r}, but must be {SHORTEST_BARCODE} to {LONGEST_BARCODE} of the bases "
            "A, C, G and T, or one such for each mate, as in ACGTA+TTAGC"
        )
    return joined_barcode(found[1] or found[2] or "", found[3] or "")


def joined_barcode(first: str, second: str) -> str:
    return f"{first}+{second}" if second else first


def mate_barcodes(barcode: str) -> tuple[str, str]:
    """Empty for a mate that has none."""
    first, _, second = barcode.partition("+")
    return first, second
