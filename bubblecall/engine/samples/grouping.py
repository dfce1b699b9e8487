"""From a delivery to samples. Where the evidence is mixed, files stay apart, and a notice says why."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.report import Notice
from bubblecall.engine.model.request import ReadFile, Sample
from bubblecall.engine.reads.limits import MAX_SAMPLES_IN_A_FILE
from bubblecall.engine.samples.delivery import Item, Remarks, natural_order, read_items
from bubblecall.engine.samples.layouts import Placed, why_unused, without_lane
from bubblecall.engine.samples.libraries import Library, find_libraries
from bubblecall.engine.samples.names import distinct_names, without_pairing_words, without_tool_words

_PROCESSED_FOLDER = re.compile(r"(?i)clean|trim|filt|fastp")


@dataclass(frozen=True)
class Grouping:
    samples: list[Sample]
    warnings: list[Notice]


@dataclass(frozen=True)
class Group:
    """The files of one sample, which has no distinct name yet."""

    folder: PurePosixPath
    title: str
    files: list[ReadFile]


@dataclass(frozen=True)
class _Part:
    library: Library
    placed: Placed


def group_delivery(items: Sequence[Item]) -> Grouping:
    remarks = Remarks()
    samples = samples_of(find_groups(read_items(items, remarks), remarks))
    if items and not samples:
        raise InputError(" ".join(["none of the files holds reads.", *(each.message for each in remarks.notices())]))
    return Grouping(samples, remarks.notices())


def samples_of(groups: list[Group]) -> list[Sample]:
    names = distinct_names([(str(group.folder), group.title) for group in groups])
    return [Sample(name=name, files=group.files) for name, group in zip(names, groups, strict=True)]


def find_groups(items: list[Item], remarks: Remarks) -> list[Group]:
    """In the order of their first files. Files of different folders stay apart, but for those of lanes."""
    items = without_unused(items, remarks)
    libraries = find_libraries([item for item in items if not item.peek.samples[1:]], remarks)
    parts = [
        _Part(each, without_lane(each.folder, each.name.title or each.folder.name or "sample")) for each in libraries
    ]
    groups = [group for alike in _alike(_without_copies(parts, remarks)) for group in _joined(alike, remarks)]
    _note_namesakes(parts, remarks)
    groups += _by_read_groups([item for item in items if item.peek.samples[1:]])
    order = {item.file: number for number, item in enumerate(items)}
    return sorted(groups, key=lambda group: min(order[file.whole] for file in group.files))


def without_unused(items: list[Item], remarks: Remarks) -> list[Item]:
    """What a folder holds beside the samples' reads. None of it is set aside if there is nothing else."""
    has_reads = any(item.peek.kind in ("fastq", "alignments") for item in items)

    def reason(item: Item) -> str | None:
        if item.found and has_reads and item.peek.kind == "fasta":
            return "FASTA beside reads, such as a genome or adapters; give it by itself to use it"
        return why_unused(item.place)

    reasons = list(map(reason, items))
    if all(reasons):
        return items
    for item, found in zip(items, reasons, strict=True):
        remarks.put_aside([item] if found else [], found or "")
    return [item for item, found in zip(items, reasons, strict=True) if not found]


def _by_read_groups(items: list[Item]) -> list[Group]:
    files = defaultdict(list)
    for item in items:
        if len(item.peek.samples) > MAX_SAMPLES_IN_A_FILE:
            cause = f"it holds more samples than the limit of {MAX_SAMPLES_IN_A_FILE:,}; part it with `samtools split`"
            raise InputError(cause, file=item.file.label)
        for sample in item.peek.samples:
            files[item.place.parent, sample].append(item.file.model_copy(update={"sm": sample}))
    return [Group(folder, " ".join(sample.split()) or "sample", own) for (folder, sample), own in files.items()]


def _without_copies(parts: list[_Part], remarks: Remarks) -> list[_Part]:
    """Where a delivery has reads both as sequenced and trimmed, the first are used."""
    by_title = defaultdict(list)
    for part in parts:
        by_title[without_tool_words(part.placed.title)].append(part)
    copies = {id(part) for alike in by_title.values() if alike[1:] for part in _copies_among(alike)}
    aside = (item for part in parts if id(part) in copies for item in part.library.items)
    remarks.put_aside(aside, "trimmed copies of other files, which are used as they were sequenced")
    return [part for part in parts if id(part) not in copies]


def _copies_among(alike: list[_Part]) -> list[_Part]:
    """With all else that was processed in their folders, such as the reads that lost their mates."""
    common = set.intersection(*(set(part.library.folder.parts) for part in alike))
    is_ddocent = any(part.library.name.style == "letter" for part in alike)  # it trims .F and .R to .R1 and .R2
    processed, raw_by_name = [], dict[int, _Part]()
    for part in alike:
        if _is_processed(part, common) or (is_ddocent and part.library.name.style == "read"):
            processed.append(part)
        elif origin := part.library.origin:
            raw_by_name |= dict.fromkeys(origin.names, part)

    def is_copy(part: _Part) -> bool:
        names = part.library.origin.names if part.library.origin else []
        return any(_repeats(part, raw_by_name[name]) for name in names if name in raw_by_name)

    folders = {part.library.folder for part in processed if is_copy(part)}
    return [part for part in processed if part.library.folder in folders]


def _is_processed(part: _Part, common_folders: Collection[str] = ()) -> bool:
    folders = [name for name in part.library.folder.parts[-3:] if name not in common_folders]
    return part.library.name.is_processed or any(map(_PROCESSED_FOLDER.search, folders))


def _repeats(one: _Part, other: _Part) -> bool:
    first, second = one.library.origin, other.library.origin
    return bool(first and second and (first.repeats(second) or (first.unique_names and first.shares_names(second))))


def _alike(parts: list[_Part]) -> list[list[_Part]]:
    """Those that their names would make one sample. Reads that were left over join the library that they came from."""
    alike: dict[tuple[object, ...], list[_Part]] = defaultdict(list)
    homes: dict[tuple[object, ...], tuple[object, ...]] = {}
    repeats = Counter[tuple[PurePosixPath, str]]()
    for part in sorted(parts, key=lambda part: part.library.name.is_left_over):
        library, folder, title = part.library, part.placed.folder, part.placed.title
        repeats[place := (library.folder, library.items[0].place.name)] += 1
        key: tuple[object, ...] = (folder, without_pairing_words(title), library.kind, repeats[place])
        source = (folder, without_tool_words(title), library.kind, repeats[place])
        if library.name.is_left_over and key not in alike:
            key = homes.get(source, key)
        elif len(library.items) > 1:
            homes.setdefault(source, key)
        alike[key].append(part)
    return list(alike.values())


def _joined(parts: list[_Part], remarks: Remarks) -> Iterator[Group]:
    if parts[1:] and (reason := _why_apart(parts)):
        by_title = defaultdict(list)
        for part in parts:
            by_title[without_pairing_words(part.library.name.title)].append(part)
        apart = [*by_title.values()] if len(by_title) > 1 else [[part] for part in parts]
        remarks.kept_apart[reason] += [own[0].library.items[0].file.label for own in apart]
        for own in apart:
            yield Group(own[0].library.folder, own[0].library.name.title or own[0].placed.title, _files(own))
    else:
        first = parts[0]
        titles = {part.placed.title for part in parts}
        title = first.placed.title if len(titles) == 1 else without_pairing_words(first.placed.title)
        is_lane = parts[1:] or (first.placed.surely_a_lane and first.placed.has_possible_lane)
        yield Group(first.placed.folder, title if is_lane else first.library.name.title, _files(parts))


def _why_apart(parts: list[_Part]) -> str | None:
    origins = [part.library.origin for part in parts if part.library.origin]
    indexed = [origin for origin in origins if origin.index]
    verdicts = [indexed[0].same_index(origin) for origin in indexed[1:]]
    lanes = [part.placed for part in parts if part.placed.lane is not None]
    if False in verdicts:
        return "their names suggest one sample, but their reads have different indexes"
    if len({origin.run for origin in origins} - {""}) > 1:
        return "their names suggest one sample, but their reads are of different runs in an archive"
    if len({(each.lane, each.folder) for each in lanes}) < 2 and len(lanes) in (0, len(parts)):
        return None
    if not all(each.has_possible_lane for each in lanes):
        return "their names suggest lanes, but no flow cell has such numbers"
    if not all(each.surely_a_lane for each in lanes) and not (len(indexed) == len(origins) and any(verdicts)):
        return "their names may mean lanes, but their reads show no common index"
    return None


def _files(parts: list[_Part]) -> list[ReadFile]:
    """Mates are next to each other."""
    ordered = sorted(parts, key=lambda part: (len(part.library.items) > 1, natural_order(part.library.name.stem)))
    return [item.file for part in ordered for item in part.library.items]


def _note_namesakes(parts: list[_Part], remarks: Remarks) -> None:
    """A library that was sequenced again has its old name and index. But so may another study's sample."""
    first_of: dict[tuple[str, str], _Part] = {}
    for part in parts:
        if (origin := part.library.origin) and origin.index and not _is_processed(part):
            first = first_of.setdefault((re.sub(r"_S\d+$", "", part.placed.title), origin.index), part)
            if (first.placed.folder, first.placed.title) != (part.placed.folder, part.placed.title):
                names = remarks.kept_apart["they share a name and an index, but may be of different runs and samples"]
                names += [
                    name for each in (first, part) if (name := each.library.items[0].file.label) not in names[-50:]
                ]
