"""Which files of a delivery hold the same molecules: two mates, and perhaps their index reads.

Mates share their reads' names. But a simulator gives every file the same names, so made-up ones only confirm what the
files' names suggest, and can refute only a mark that may as well number a sample.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, takewhile, zip_longest
from pathlib import PurePosixPath

from bubblecall.engine.samples.delivery import Item, Remarks
from bubblecall.engine.samples.names import FileName, Style, numbered_series
from bubblecall.engine.samples.origins import Origin

INDEX_READS = "index or UMI reads"

_LONGEST_INDEX = 30  # bases. Two indexes and a UMI are shorter, and the tags of 2bRAD longer


@dataclass(frozen=True)
class Library:
    items: list[Item]  # the first mate first
    name: FileName  # of that one, and without a mark if that marks no mate

    @property
    def folder(self) -> PurePosixPath:
        return self.items[0].place.parent

    @property
    def origin(self) -> Origin | None:
        return self.items[0].peek.origin

    @property
    def kind(self) -> str:
        """Beside FASTQ of the same name, FASTA is likely its assembly and BAM its alignment."""
        return _kind(self.items[0])


def find_libraries(items: Sequence[Item], remarks: Remarks) -> list[Library]:
    """In the order of their first files."""
    order = {id(item): number for number, item in enumerate(items)}
    singles = [Library([item], FileName.of(str(item.place))) for item in without_index_reads(items, remarks)]
    in_folder, alike = defaultdict(list), defaultdict(list)
    repeats = Counter[PurePosixPath]()  # a repeated name is another library, so that nothing is pooled by accident
    for each in singles:
        in_folder[each.folder].append(each.name)
        repeats[place := each.items[0].place] += 1
        marked = each.name.style in ("read", "digit", "letter") and not each.name.is_unpaired
        alike[(each.folder, each.name.pair, each.kind, repeats[place]) if marked else id(each)].append(each)
    series = {folder: numbered_series(names) for folder, names in in_folder.items()}
    for folder, name in _beside_index_reads(items, singles):
        series[folder].discard((name.before, "read"))
    libraries = [found for own in alike.values() for found in _by_marks(own, series[own[0].folder], remarks)]
    libraries = _with_unmarked_mates(libraries, remarks)
    return sorted(libraries, key=lambda library: min(order[id(item)] for item in library.items))


def without_index_reads(items: Sequence[Item], remarks: Remarks) -> list[Item]:
    """Those are short and have their mates' names, or are marked as I1 or UMI."""
    long_by_pair, long_by_name = defaultdict(list), defaultdict(list)
    names = [FileName.of(str(item.place)) for item in items]
    for item, name in zip(items, names, strict=True):
        if name.style != "index" and not _is_short(origin := item.peek.origin):
            long_by_pair[item.place.parent, name.before or name.stem].append(origin)
            if origin and origin.unique_names:
                long_by_name[origin.names[0]].append(origin)

    def is_index(item: Item, name: FileName) -> bool:
        origin, siblings = item.peek.origin, long_by_pair[item.place.parent, name.before] if name.style else []
        if name.style == "index" and siblings and (origin is None or _is_short(origin)):
            return True
        mates = filter(None, [*siblings, *long_by_name[origin.names[0]]] if origin and _is_short(origin) else [])
        return any(origin and mate.shares_names(origin) and mate.longest > origin.longest + 8 for mate in mates)

    verdicts = list(map(is_index, items, names))
    remarks.put_aside((item for item, aside in zip(items, verdicts, strict=True) if aside), INDEX_READS)
    return [item for item, aside in zip(items, verdicts, strict=True) if not aside]


def _beside_index_reads(items: Sequence[Item], kept: list[Library]) -> list[tuple[PurePosixPath, FileName]]:
    """The files of which a sibling was set aside. Where R2 is a UMI, R3 is a mate and not the third of a series."""
    used = {id(each.items[0]) for each in kept}
    aside = {(item.place.parent, FileName.of(str(item.place)).pair) for item in items if id(item) not in used}
    return [(each.folder, each.name) for each in kept if (each.folder, each.name.pair) in aside]


def _is_short(origin: Origin | None) -> bool:
    return origin is not None and origin.longest <= _LONGEST_INDEX


def _kind(item: Item) -> str:
    found = re.search(r"\.(?:(fa|fasta|fna|fas|fsa)|(u?bam|sam|cram))(\.\w+)?$", item.place.name, re.IGNORECASE)
    return "fastq" if not found else "fasta" if found[1] else "alignments"


def _by_marks(files: list[Library], series: set[tuple[str, Style]], remarks: Remarks) -> Iterator[Library]:
    """Of files whose names differ only in a mark."""
    files = sorted(files, key=lambda each: each.name.number)
    name = files[0].name
    in_series = (name.before, name.style) in series
    mates = next(
        ([one, other] for one, other in combinations(files, 2) if _are_mates(one, other, files, in_series)), []
    )
    rest = [each for each in files if not any(each is mate for mate in mates)]
    if mates:
        # A third file of the same molecules is a long technical read. It is no sample of its own.
        extra = [each for each in rest if _share_unique_names(each, mates[0])]
        rest = [each for each in rest if not _share_unique_names(each, mates[0])]
        yield Library([each.items[0] for each in (*mates, *extra)], mates[0].name)
    elif [each.name.number for each in files] == [1, 2] and not in_series and all(each.origin for each in files):
        remarks.kept_apart["their names suggest mates, but their reads are not"] += [
            e.items[0].file.label for e in files
        ]
    lone_mate = len(files) == 1 and name.style == "read" and (not in_series or name.after) and name.number < 3
    for each in rest:
        yield each if lone_mate or each.name.is_unpaired else replace(each, name=FileName(each.name.stem))


def _share_unique_names(one: Library, other: Library) -> bool:
    return bool(one.origin and other.origin and one.origin.unique_names and one.origin.shares_names(other.origin))


def _are_mates(one: Library, other: Library, files: list[Library], in_series: bool) -> bool:
    first, second, name = one.origin, other.origin, one.name
    usual = (name.number, other.name.number) == (1, 2) and not in_series and len(files) == 2
    if not (first and second):
        return usual and name.style != "letter"
    if first.interleaved or second.interleaved:
        return False
    told_apart = first.mate != second.mate and 0 not in (first.mate, second.mate)
    if first.unique_names and second.unique_names:
        # Mates that were shuffled or thinned each by itself still say which they are.
        return first.shares_names(second) or (usual and told_apart and bool(first.same_index(second)))
    if usual:
        return name.style == "read" or (first.shares_names(second) and not first.mate == second.mate != 0)
    # Other numbers mark mates where technical reads took one of them.
    technical = re.fullmatch(r"[SED]RR\d+", name.before) or (name.style == "read" and (name.after or not in_series))
    numbers = one.name.number != other.name.number
    return len(files) == 2 and numbers and first.shares_names(second) and bool(told_apart or technical)


def _with_unmarked_mates(libraries: list[Library], remarks: Remarks) -> list[Library]:
    """Two files that the reads alone show to be mates, whatever their names and folders."""
    by_first_name = defaultdict(list)
    for each in libraries:
        if each.origin and len(each.items) == 1 and each.kind != "alignments" and not each.name.is_left_over:
            by_first_name[each.origin.names[0]].append(each)
    joined: dict[int, Library | None] = {}
    for alike in by_first_name.values():
        if len(alike) == 2 and _show_mates(*alike):
            one, other = sorted(alike, key=lambda each: each.origin.mate if each.origin else 0)
            title = one.name.title if one.name.style else _common_title(one.name.stem, other.name.stem)
            joined |= {id(one): Library([*one.items, *other.items], FileName(title)), id(other): None}
        elif len(alike) == 2 and _differ_in_one_and_two(*(each.name.stem for each in alike)):
            reason = "their reads have the same made-up names, and their own names may mean mates or samples"
            remarks.kept_apart[reason] += [each.items[0].file.label for each in alike]
    return [found for each in libraries if (found := joined.get(id(each), each))]


def _show_mates(one: Library, other: Library) -> bool:
    first, second = one.origin, other.origin
    assert first and second
    if first.names != second.names or first.interleaved or first.repeats(second):
        return False
    marked = min(first.mate, second.mate) == 1 < max(first.mate, second.mate)
    renamed = one.name.is_processed != other.name.is_processed  # cut at its start, a copy would pass for a mate
    return marked or (first.unique_names and first.mate == second.mate == 0 and not renamed)


def _differ_in_one_and_two(one: str, other: str) -> bool:
    """As a-1 and a-2 do, which bear no usual mark."""
    words = zip_longest(re.split(r"[._ -]", one), re.split(r"[._ -]", other))
    return [{*pair} for pair in words if pair[0] != pair[1]] == [{"1", "2"}]


def _common_title(one: str, other: str) -> str:
    """Up to the word in which they differ."""
    common = "".join(pair[0] for pair in takewhile(lambda pair: pair[0] == pair[1], zip(one, other, strict=False)))
    return one if one == other else re.sub(r"[._ -]+[^._ -]*$", "", common) or one
