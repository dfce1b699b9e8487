"""Group files into samples by their names: mates and lanes go together."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from bubblecall.engine.model.request import ReadFile, Sample

_EXTENSIONS = re.compile(r"(\.(f(ast)?[aq](sanger)?|fna|fas|fsa|u?bam|txt|fof))?(\.(b?gz|gzip|bz2|xz|zstd?))*$", re.I)
_KINDS = [re.compile(rf"\.({kind})(\.\w+)?$", re.I) for kind in ("fa|fasta|fna|fas|fsa", "u?bam")]
# Tried in turn. R1 may stand anywhere, as in S_R1_001 and S_R1.trimmed; a bare 1 only at the end.
_MATE_MARKS = [
    re.compile(pattern, re.I)
    for pattern in (
        r"(?P<before>.*)(?:^|[._ -])(?:R|read)(?P<mate>[12])(?P<after>(?!_[12]$)[._ -].*|)",
        r"(?P<before>.+)[._](?P<mate>[12])(?P<after>P|[._](?:trim|clean|filt|paired|val|sequence).*|)",
    )
]
_LANE = re.compile(r"[._-](?:L0[01]\d|lane\d+)(?=$|[._-])", re.I)
_CHUNK = re.compile(r"^_\d{3}(?=$|[._-])")  # as bcl2fastq writes after the mate
_TRIM_GALORE_MATE = re.compile(r"_val_[12]$")


@dataclass(frozen=True)
class NameGroup:
    """A sample, as indices into a list of file names. Mates are next to each other."""

    name: str
    files: list[int]


@dataclass(frozen=True)
class _Name:
    folder: str
    stem: str
    mate: int = 0  # 1 or 2; 0 without a mark
    before: str = ""
    after: str = ""
    bare: bool = False  # marked by a digit alone, which may as well number a sample

    @property
    def pair(self) -> tuple[str, str, str]:
        return self.folder, self.before, self.after


def stem_of(name: str) -> str:
    """A file's name without its folder and extensions."""
    base = PurePosixPath(name).name
    return _EXTENSIONS.sub("", base, count=1).strip() or base.strip() or "sample"


def group_names(names: Sequence[str]) -> list[NameGroup]:
    """Samples in the order of their first files, with distinct names. Files of different folders stay apart.

    A repeated name is another sample, so that nothing is pooled by accident.
    """
    parsed = _parse_all(names)
    members: dict[tuple[str, str, object, int], list[int]] = defaultdict(list)
    repeats: Counter[tuple[str, str]] = Counter()
    for index, name in enumerate(parsed):
        # Beside FASTQ of the same name, FASTA is likely its assembly and BAM its alignment.
        kind = next((kind for kind in _KINDS if kind.search(names[index])), None)
        members[name.folder, _sample_name(name), kind, repeats[name.folder, name.stem]].append(index)
        repeats[name.folder, name.stem] += 1
    titles = distinct_names([(folder, title) for folder, title, *_ in members])
    return [
        NameGroup(title, sorted(files, key=lambda index: (parsed[index].pair, parsed[index].mate, parsed[index].stem)))
        for title, files in zip(titles, members.values(), strict=True)
    ]


def group_files(files: Sequence[ReadFile]) -> list[Sample]:
    """Loose files as samples. A file goes by its `name`, or else by its path."""
    groups = group_names([_known_as(file) for file in files])
    return [Sample(name=group.name, files=[files[index] for index in group.files]) for group in groups]


def mate_pairs(sample: Sample) -> list[tuple[int, int]]:
    """The indices in `sample.files` of first and second mates, as their names show them."""
    firsts: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    parsed = _parse_all([PurePosixPath(file.label).name for file in sample.files])
    for index, name in enumerate(parsed):
        if name.mate == 1:
            firsts[name.pair].append(index)
    seconds = ((index, name) for index, name in enumerate(parsed) if name.mate == 2)
    return [(firsts[name.pair].pop(0), index) for index, name in seconds if firsts[name.pair]]


def distinct_names(places: Sequence[tuple[str, str]]) -> list[str]:
    """Name each (folder, name). Equal names are told apart by their folders, or else numbered."""
    folders = defaultdict(set)
    for folder, name in places:
        folders[name].add(folder)
    wanted = [
        f"{PurePosixPath(folder).name}_{name}".lstrip("_") if len(folders[name]) > 1 else name
        for folder, name in places
    ]
    reserved, uses, names = set(wanted), Counter[str](), []
    for name in wanted:
        uses[name] += 1
        while uses[name] > 1 and f"{name}_{uses[name]}" in reserved:
            uses[name] += 1
        names.append(f"{name}_{uses[name]}" if uses[name] > 1 else name)
    return names


def _known_as(file: ReadFile) -> str:
    return file.name or file.path.as_posix()


def _parse_all(names: Sequence[str]) -> list[_Name]:
    """A mark counts only in context: plant_1 and plant_2 are not mates beside plant_3, nor is plant_1 alone."""
    parsed = [_parse(name) for name in names]
    bare_mates = {(name.pair, name.mate) for name in parsed if name.bare}
    series = {
        (name.folder, numbered[1], numbered[2])
        for name in parsed
        if not name.mate and (numbered := re.fullmatch(r"(.+)[._ -]([Rr]?)\d+", name.stem))
    }

    def is_mate(name: _Name) -> bool:
        if any((name.folder, name.before, mark) in series for mark in ([""] if name.bare else "Rr")):
            return False
        return not name.bare or (name.pair, 3 - name.mate) in bare_mates

    return [name if is_mate(name) else _Name(name.folder, name.stem) for name in parsed]


def _parse(name: str) -> _Name:
    folder, stem = PurePosixPath(name).parent.as_posix(), stem_of(name)
    for mark in _MATE_MARKS:
        if found := mark.fullmatch(_TRIM_GALORE_MATE.sub("", stem)):
            return _Name(folder, stem, int(found["mate"]), found["before"], found["after"], mark is _MATE_MARKS[1])
    return _Name(folder, stem)


def _sample_name(name: _Name) -> str:
    if not name.mate:
        return _LANE.sub("", name.stem) or name.stem
    after = "" if name.after == "P" else _CHUNK.sub("", name.after)
    return _LANE.sub("", name.before + after).strip("._ -") or PurePosixPath(name.folder).name or "sample"
