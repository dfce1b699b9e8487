"""Warnings about reads that are called as a digest's, and may not be what that takes them for."""

from collections import Counter
from collections.abc import Iterator

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.model.report import Notice, some_names
from bubblecall.engine.reads.kinds.cut_sites import leading_bases

_SHORTEST_BARCODE = 4
_LEAST_BARCODES = 3
_LEAST_BARCODE_READS = 10
_MOST_ONE_BARCODE = 0.7  # of the reads; the rest may be misread
_LEAST_RECURRING = 0.5  # of the reads. UMIs are too many to recur


def mixed_libraries(others: list[str], site: str, *, sorts: bool) -> Iterator[Notice]:
    """`others` are the samples without the cut site. If the reads are not sorted into loci, they are assembled."""
    assembled = "so all reads were assembled as a shotgun library's, which misses variants near the ends of RAD loci."
    if others:
        outcome = "so they may have been mapped to the wrong loci." if sorts else assembled
        message = (
            f"The reads of {some_names(others)} do not start with the others' cut site, {site}, {outcome} "
            "Call libraries of different kinds in separate runs."
        )
        yield Notice(code="mixed_libraries", message=message)
    elif not sorts:
        message = (
            f"The run holds an assembly beside RAD reads, {assembled} To sort the reads into loci, leave the assembly "
            "out, or give it as the reference without comparing with it (-R)."
        )
        yield Notice(code="mixed_libraries", message=message)


def not_a_digest() -> Notice:
    message = (
        "The library is set to rad, but the reads start all over the genome, as a shotgun library's do. Most variants "
        "are then missed, and others are reported several times. Set the library to auto."
    )
    return Notice(code="not_a_digest", message=message)


def unsplit_lanes(starts: list[tuple[str, U8]], site: str) -> Iterator[Notice]:
    """From samples' names and their first reads' bases."""
    found = {name: barcodes for name, bases in starts if site and (barcodes := _barcodes(site, bases))}
    if found:
        examples = ", ".join(next(iter(found.values()))[:_LEAST_BARCODES])
        message = (
            f"In {some_names(list(found))}, several different sequences come before the cut site, such as {examples}. "
            "If they are barcodes, the samples of a lane were called as one. Give each sample a row in a sample sheet, "
            "with the lane's files and its barcode."
        )
        yield Notice(code="unsplit_lane", message=message)


def _barcodes(site: str, bases: U8) -> list[str]:
    """The commonest first, if there are several."""
    leads = Counter(lead for lead in leading_bases(site, bases) if len(lead) >= _SHORTEST_BARCODE)
    common = {lead: reads for lead, reads in leads.most_common() if reads >= _LEAST_BARCODE_READS}
    several = len(common) >= _LEAST_BARCODES and max(common.values()) <= _MOST_ONE_BARCODE * len(bases)
    return list(common) if several and sum(common.values()) >= _LEAST_RECURRING * len(bases) else []
