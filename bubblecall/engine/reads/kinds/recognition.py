"""Telling from a run's reads how they were made."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.lowlevel.bases import READ_END
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.parameters import LibraryKind
from bubblecall.engine.model.report import Notice, some_names
from bubblecall.engine.reads.first_reads import LONG_READ_BASES
from bubblecall.engine.reads.kinds.cut_sites import cut_site_of, share_with
from bubblecall.engine.reads.kinds.enzymes import REMNANTS
from bubblecall.engine.reads.kinds.protocol import Library, Protocol, libraries_of
from bubblecall.engine.reads.kinds.starts import (
    GLANCED_CODES,
    Recurrence,
    Starts,
    expected_errors,
    head_of,
    mates_start_alike,
)
from bubblecall.engine.reads.stream import BlockBuffers, ReadStream
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.stored_reads import SPARE_CODES

LONGEST_TAG = 128  # bases
SHORTEST_TAG = 24

_SURVEYED_LIBRARIES = 6
_SURVEYED_CODES = 4 << 20  # of those together
_SHORT_TAG_BASES = 50  # such reads are mostly whole fragments of a type IIB enzyme, whose site lies in their middle
_MOST_OVERLAPPED = 0.25
_MOSTLY = 0.5
_NEARLY_ALL = 0.7
_LEAST_RECURRING = 0.02  # with an unknown site, which a shotgun library's barcode could pass for
_LEAST_BARE_LOCI = 500  # without a cut site; fewer are likelier amplicons
_MOST_SHEARED_ALIKE = 0.35
_LEAST_WITH_SITE = 0.2
_TELLING_STARTS = 100
_MOST_OTHER_READS = 0.2  # of a run that is sorted into loci
_MOST_TAG_ERRORS = 0.5  # in a typical read, so that most tags are read without any


def hints_at_digest(run: Run) -> bool:
    """Before any reads are stored, by a glance at one file. A wrong hint costs only time."""
    if run.parameters.library != "auto":
        return run.parameters.library == "rad"
    file = max(run.inputs, key=lambda item: item.size).files[0]
    if not file.path.is_file():
        return False
    # Whatever is wrong with the file is told when it is read.
    with suppress(InputError), ReadStream(file, kmer_size=1, quality_offset="33") as stream:
        if block := stream.next_block(BlockBuffers(GLANCED_CODES)):
            return bool(cut_site_of([Starts.of_mates(block.codes)[0].distinct()]))
    return False


def recognise(run: Run) -> Protocol:
    """The reads must be stored."""
    asked, libraries = run.parameters.library, libraries_of(run)
    short = [each for each in libraries if each.reads.report.longest_read <= LONG_READ_BASES]
    if asked in ("shotgun", "amplicon") or not short or len(short) < len(libraries):
        if asked == "rad":
            raise InputError(f"a RAD library needs reads of up to {LONG_READ_BASES:,} bases; set the library to auto")
        return Protocol("amplicon" if asked == "amplicon" else "shotgun")
    surveyed = _surveyed(libraries)
    heads = [head_of(each.reads, _SURVEYED_CODES // len(surveyed)) for each in surveyed]
    protocol = _by_cut_sites([Starts.of_mates(head) for head in heads])
    heads = [_without_leads(protocol, each, head) for each, head in zip(surveyed, heads, strict=True)]
    firsts, seconds = zip(*map(Starts.of_mates, heads), strict=True)
    first, second = Starts.joined(list(firsts)), Starts.joined(list(seconds))
    if asked == "auto" and (kind := _kind_of(first, protocol.sites[0])) != "rad":
        return Protocol(kind)
    sheared = len(second) > 0 and not protocol.sites[1] and mates_start_alike(first, second) < _MOST_SHEARED_ALIKE
    others = _without_site(protocol, libraries)
    sorts = asked == "rad" or _reads_of(others) <= _MOST_OTHER_READS * _reads_of(libraries)
    sorts &= not any(each.sample.assembly for each in run.read_sets)
    return replace(
        protocol,
        sheared=sheared,
        tag_length=_tag_length(heads, list(firsts)) * sorts,
        notices=_notices(run, protocol, others, sorts=sorts),
    )


def _reads_of(libraries: list[Library]) -> int:
    return sum(each.reads.report.reads for each in libraries)


def _surveyed(libraries: list[Library]) -> list[Library]:
    """Evenly spaced among the larger half, since a failed sample says little."""
    least = np.sort([each.reads.report.reads for each in libraries])[(len(libraries) - 1) // 2]
    larger = [each for each in libraries if each.reads.report.reads >= least]
    return larger[:: -(-len(larger) // _SURVEYED_LIBRARIES)]


def _by_cut_sites(libraries: list[tuple[Starts, Starts]]) -> Protocol:
    """As it would be if the reads are of a digest."""
    distinct = [[each[mate].distinct() for each in libraries] for mate in range(2)]
    first, second = map(cut_site_of, distinct)
    if not (first or second):
        return Protocol("rad")
    share = np.median([share_with(first or second, each) for each in distinct[0]])
    if np.median(libraries[0][0].lengths) <= _SHORT_TAG_BASES and (first not in REMNANTS or share < _NEARLY_ALL):
        return Protocol("rad")
    if not first or (first == second and share < _NEARLY_ALL):
        return Protocol("rad", (second, ""), either_mate=True)
    return Protocol("rad", (first, second))


def _without_leads(protocol: Protocol, library: Library, head: U8) -> U8:
    codes = np.append(head, np.full(SPARE_CODES, READ_END, np.uint8))
    return codes[: protocol.cut_leads(library.reads, codes, len(head))]


def _kind_of(first: Starts, site: str) -> LibraryKind:
    starts = Recurrence.of(first)
    if starts.overlapped > _MOST_OVERLAPPED:
        return "shotgun"
    if site and (site in REMNANTS or starts.in_threes >= _LEAST_RECURRING):
        return "rad"
    if starts.in_threes < _MOSTLY:
        return "shotgun"
    return "rad" if starts.places >= _LEAST_BARE_LOCI or np.median(first.lengths) <= _SHORT_TAG_BASES else "amplicon"


def _tag_length(heads: list[U8], firsts: list[Starts]) -> int:
    """What the reads of every library mostly reach, and reach without an error."""
    reached = min(int(np.median(each.lengths)) for each in firsts)
    clean = min(int(np.searchsorted(expected_errors(head, LONGEST_TAG), _MOST_TAG_ERRORS)) for head in heads)
    return max(min(reached, max(clean, LONGEST_TAG // 2)), SHORTEST_TAG)


def _without_site(protocol: Protocol, libraries: list[Library]) -> list[Library]:
    def lacks_site(library: Library) -> bool:
        head = _without_leads(protocol, library, head_of(library.reads, GLANCED_CODES))
        starts = Starts.of_mates(head)[0].distinct()
        return len(starts) >= _TELLING_STARTS and share_with(protocol.sites[0], starts) < _LEAST_WITH_SITE

    return list(filter(lacks_site, libraries)) if protocol.sites[0] else []


def _notices(run: Run, protocol: Protocol, others: list[Library], *, sorts: bool) -> list[Notice]:
    assembled = "so all reads were assembled as a shotgun library's, which misses variants near the ends of RAD loci."
    if others:
        names = some_names(list(dict.fromkeys(run.read_sets[each.sample].sample.name for each in others)))
        outcome = "so they may have been mapped to the wrong loci." if sorts else assembled
        message = (
            f"The reads of {names} do not start with the others' cut site, {protocol.sites[0]}, {outcome} "
            "Call libraries of different kinds in separate runs."
        )
        return [Notice(code="mixed_libraries", message=message)]
    if not sorts:
        message = (
            f"The run holds an assembly beside RAD reads, {assembled} To sort the reads into loci, leave the assembly "
            "out, or give it as the reference without comparing with it (-R)."
        )
        return [Notice(code="mixed_libraries", message=message)]
    return []
