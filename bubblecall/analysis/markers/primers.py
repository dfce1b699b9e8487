"""PCR primers around a SNP, designed by Primer3."""

import threading
from functools import cache
from importlib import import_module

from pydantic import BaseModel, Field

CLEARANCE = 3  # bases between the SNP and either primer
UNAVAILABLE = (
    "No primers were designed, because the package primer3-py is not installed here. "
    "pip can install it where there is a C compiler."
)

_DESIGNING = threading.Lock()  # Primer3 keeps its settings in globals
_SETTINGS = {
    "PRIMER_NUM_RETURN": 1,
    "PRIMER_MIN_SIZE": 18,
    "PRIMER_OPT_SIZE": 20,
    "PRIMER_MAX_SIZE": 27,
    "PRIMER_MIN_GC": 20.0,
    "PRIMER_MAX_GC": 80.0,
    "PRIMER_MAX_POLY_X": 4,
    "PRIMER_MAX_NS_ACCEPTED": 0,
    "PRIMER_PAIR_MAX_DIFF_TM": 3.0,
}
_TM_TOLERANCE = 3.0


class PrimerPair(BaseModel):
    forward: str = Field(description="From 5' to 3', as is the reverse primer.")
    reverse: str
    forward_tm: float = Field(description="Melting temperature in °C.")
    reverse_tm: float
    product_length: int


@cache
def can_design() -> bool:
    """Not every platform has a wheel of primer3-py."""
    try:
        import_module("primer3")
    except ImportError:
        return False
    return True


def design_primers(template: str, snp: int, product_lengths: tuple[int, int], tm: float) -> PrimerPair | None:
    """No primer covers an N, so write other variants as N. `snp` is an index into the template."""
    import primer3

    if len(template) < product_lengths[0]:
        return None
    with _DESIGNING:
        found = primer3.design_primers(
            {"SEQUENCE_TEMPLATE": template, "SEQUENCE_TARGET": [snp - CLEARANCE, 2 * CLEARANCE + 1]},
            _SETTINGS
            | {
                "PRIMER_PRODUCT_SIZE_RANGE": [list(product_lengths)],
                "PRIMER_MIN_TM": tm - _TM_TOLERANCE,
                "PRIMER_OPT_TM": tm,
                "PRIMER_MAX_TM": tm + _TM_TOLERANCE,
            },
        )
    if not found["PRIMER_PAIR_NUM_RETURNED"]:
        return None
    return PrimerPair(
        forward=found["PRIMER_LEFT_0_SEQUENCE"],
        reverse=found["PRIMER_RIGHT_0_SEQUENCE"],
        forward_tm=round(found["PRIMER_LEFT_0_TM"], 1),
        reverse_tm=round(found["PRIMER_RIGHT_0_TM"], 1),
        product_length=found["PRIMER_PAIR_0_PRODUCT_SIZE"],
    )
