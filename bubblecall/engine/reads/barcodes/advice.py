"""Why a lane's reads may not fit its barcodes, and what to do about it."""

from collections.abc import Iterator

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.model.barcodes import joined_barcode, mate_barcodes
from bubblecall.engine.reads.barcodes.outcome import Outcome
from bubblecall.engine.reads.barcodes.sorting import Layout, Sorter

_COMPLEMENT = str.maketrans("ACGT", "TGCA")
_BETTER_SHARE = 0.2  # of the head's reads; short barcodes fit some by chance


def better_reading(barcodes: list[str], head: U8, layout: Layout) -> str | None:
    """The usual slip that, once undone, makes the barcodes fit many of the head's reads, and no fewer than now."""

    def fitting(tried: list[str]) -> int:
        block = Sorter(tried, head, layout).sort(head, layout)
        return int(block.reads.sum() - block.corrected_reads.sum())

    fits = {how: fitting(tried) for how, tried in _other_readings(barcodes) if set(tried) != set(barcodes)}
    best = max(fits, key=fits.__getitem__, default=None)
    return best if best and fits[best] > max(_BETTER_SHARE * layout.reads.sum(), fitting(barcodes)) else None


def _other_readings(barcodes: list[str]) -> Iterator[tuple[str, list[str]]]:
    firsts, seconds = zip(*map(mate_barcodes, barcodes), strict=True)
    flipped_firsts, flipped_seconds = ([each.translate(_COMPLEMENT)[::-1] for each in own] for own in (firsts, seconds))
    for how, *mates in (
        ("if the barcodes were reverse-complemented", flipped_firsts, flipped_seconds),
        ("if the first mates' barcodes were reverse-complemented", flipped_firsts, seconds),
        ("if the second mates' barcodes were reverse-complemented", firsts, flipped_seconds),
        ("with the mates swapped (in ACGT+TTAG the first mate has ACGT, and in +TTAG it has none)", seconds, firsts),
    ):
        yield how, list(map(joined_barcode, *mates))


AMBIGUITY_ADVICE = (
    "Some barcodes differ in under three bases, or one is the start of another and no cut site tells them apart. "
    "Check them for typing errors."
)


def unassigned_advice(outcome: Outcome) -> str:
    if outcome.better_reading:
        return f"Many would fit {outcome.better_reading}; correct the sheet."
    commonest = ", ".join(each.barcode for each in outcome.unknown[:3] if each.barcode)
    return (f"They most often start with {commonest}. " if commonest else "") + (
        "Unless the lane holds other samples too, check that the barcodes are this lane's and stand at the start of "
        "its reads, not in index reads. A file that holds only one sample needs no barcode."
    )
