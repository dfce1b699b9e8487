"""What a file's name says of it: which mate it is, and what has been done to it."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Literal

from bubblecall.engine.model.request import Sample

# Patterns for names in any case.
_COMPRESSED = r"(\.(b?gz|gzip|bz2|xz|zstd?))*$"
_FORMATS = r"f(ast)?[aq](sanger)?|fna|fas|fsa|u?bam|sam|cram"
READ_FILE_NAME = rf"(\.({_FORMATS})|_sequence\.txt){_COMPRESSED}"
ARCHIVE_NAME = rf"\.(zip|tgz|tbz2?|txz)$|\.tar{_COMPRESSED}"

_EXTENSIONS = re.compile(rf"(\.({_FORMATS}|txt|fof))?{_COMPRESSED}", re.I)
# Reads that lost their mate, and those that kept it, as Trimmomatic, Trim Galore, fastp and Stacks name them.
_UNPAIRED = r"unpair(ed)?(_?[12])?|rem|singletons?|orphans?"
_PAIRED = r"paired|pair|val(_[12])?"
_TOOL = r"trim(med|momatic)?|clean(ed)?|filt(er(ed)?)?|fastp|cutadapt|bbduk|qc"
_LEFT_OVER = rf"{_UNPAIRED}|merged|singles?|extendedFrags"
_AFTER = rf"(?P<after>[._-]?[PU]|[._-](?:{_TOOL}|{_PAIRED}|{_UNPAIRED}|raw|sequence|00\d)(?:[._-].*)?|)"

Style = Literal["read", "index", "digit", "letter"]
# Tried in turn. R1 may stand anywhere, as in S_R1_001 and S_R1.trimmed; a bare 1 only at the end.
_MARKS: dict[Style, str] = {
    "read": r"(?P<before>.*)(?:^|[._ -])(?:R|read)(?P<mark>[1-4])(?P<after>[PU]|(?!_[12](?:$|[._-]))[._ -].*|)",
    "index": r"(?P<before>.*)(?:^|[._ -])(?:I|index|UMI(?=\d?(?:$|[._-])))(?P<mark>[12]?)(?P<after>_\d{3}|)",
    "digit": rf"(?P<before>.+)[._](?P<mark>[1-4]){_AFTER}",
    "letter": rf"(?P<before>.+)[._-](?P<mark>F|R|fwd|rev|forward|reverse){_AFTER}",
}
_TRIM_GALORE_MATE = re.compile(r"(_val|(?<=_unpaired))_[12]$")
_SHORT_FOR_UNPAIRED = re.compile(r"(?<=[._R][12])un(?=$|[._-])")
_NANOPORE_CHUNK = re.compile(r"^barcode\d+/|(_[0-9a-f]{8}|_pass_barcode\d+\w*|fastq_runid_\w+)_\d+$")
_CHUNK = re.compile(r"^_\d{3}(?=$|[._-])")  # as bcl2fastq writes after the mate


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"[._-](?:{pattern})(?=$|[._-])", re.I)


_UNPAIRED_WORD, _LEFT_OVER_WORD = _words(_UNPAIRED), _words(_LEFT_OVER)
_PAIRING_WORD, _ANY_WORD = _words(f"{_LEFT_OVER}|{_PAIRED}"), _words(f"{_LEFT_OVER}|{_PAIRED}|{_TOOL}|raw")


@dataclass(frozen=True)
class FileName:
    stem: str
    style: Style | None = None  # of its mark as a mate or an index. All but `read` may as well name a sample
    number: int = 0
    before: str = ""
    after: str = ""

    @classmethod
    def of(cls, name: str) -> "FileName":
        stem = stem_of(name)
        is_chunk = _NANOPORE_CHUNK.search(f"{PurePosixPath(name).parent.name}/{stem}")
        spelled_out = _SHORT_FOR_UNPAIRED.sub("_unpaired", _TRIM_GALORE_MATE.sub("", stem))
        for style, pattern in _MARKS.items():
            if style == "digit" and is_chunk:
                continue
            if found := re.fullmatch(pattern, spelled_out, re.I):
                number = {"f": "1", "r": "2", "": "1"}.get(mark := found["mark"][:1].lower(), mark)
                after = re.sub(r"(?i)^[._-]?U$", "_unpaired", found["after"])
                return cls(stem, style, int(number), found["before"], re.sub(r"(?i)^[._-]?P$", "", after))
        return cls(stem)

    @property
    def pair(self) -> tuple[str, str, Style | None]:
        """What it shares with its mates."""
        return self.before, self.after, self.style

    @property
    def title(self) -> str:
        """Without its mark."""
        return (self.before + _CHUNK.sub("", self.after)).strip("._ -") if self.style else self.stem

    @property
    def is_unpaired(self) -> bool:
        """Its mark tells only which mate its reads once were."""
        return _UNPAIRED_WORD.search(self.title) is not None

    @property
    def is_left_over(self) -> bool:
        """It holds reads that a program took out of a library's two files."""
        return self.is_unpaired or (not self.style and _LEFT_OVER_WORD.search(self.stem) is not None)

    @property
    def is_processed(self) -> bool:
        marked = re.search(r"[12][PU]$", self.stem)
        return bool(marked or _ANY_WORD.search(re.sub(r"(?i)[._-]raw(?=$|[._-])", "", self.stem)))


def stem_of(name: str) -> str:
    """A file's name without its folder and extensions."""
    base = PurePosixPath(name).name
    return _EXTENSIONS.sub("", base, count=1).strip() or base.strip() or "sample"


def names_reads(name: str) -> bool:
    return re.search(READ_FILE_NAME, name, re.I) is not None


def without_pairing_words(title: str) -> str:
    return _PAIRING_WORD.sub("", title) or title


def without_tool_words(title: str) -> str:
    return _ANY_WORD.sub("", title) or title


def numbered_series(names: Sequence[FileName]) -> set[tuple[str, Style]]:
    """Where numbers go past those of mates, as in plant_1 to plant_3, they number samples."""
    found = (re.fullmatch(r"(.+)[._ -]([Rr]?)(\d{1,9})", name.stem) for name in names)
    return {(each[1], "read" if each[2] else "digit") for each in found if each and each[3] not in ("1", "2")}


def mate_pairs(sample: Sample) -> list[tuple[int, int]]:
    """The indices in `sample.files` of first and second mates, as their names show them."""
    names = [FileName.of(file.label) for file in sample.files]
    series, firsts = numbered_series(names), defaultdict(list)
    marked = [
        (index, name)
        for index, name in enumerate(names)
        if name.style in ("read", "digit") and not name.is_unpaired and (name.before, name.style) not in series
    ]
    for index, name in marked:
        if name.number == 1:
            firsts[name.pair].append(index)
    return [(firsts[name.pair].pop(0), index) for index, name in marked if name.number == 2 and firsts[name.pair]]


def distinct_names(places: Sequence[tuple[str, str]]) -> list[str]:
    """Name each (folder, name). Equal names are told apart by their folders, or else numbered."""
    folders = defaultdict(set)
    for folder, name in places:
        folders[name].add(folder)
    telling = {name: _telling_parts(own) for name, own in folders.items()}
    wanted = [
        f"{telling[name][folder]}_{name}".lstrip("_") if len(folders[name]) > 1 else name for folder, name in places
    ]
    reserved, uses, names = set(wanted), Counter[str](), []
    for name in wanted:
        uses[name] += 1
        while uses[name] > 1 and f"{name}_{uses[name]}" in reserved:
            uses[name] += 1
        names.append(f"{name}_{uses[name]}" if uses[name] > 1 else name)
    return names


def _telling_parts(folders: set[str]) -> dict[str, str]:
    """The innermost part in which these folders differ."""
    parts = {folder: PurePosixPath(folder).parts[::-1] for folder in folders}
    depths = range(max(map(len, parts.values())))
    depth = next((at for at in depths if len({own[at : at + 1] for own in parts.values()}) > 1), 0)
    return {folder: "".join(own[depth : depth + 1]).strip("/") for folder, own in parts.items()}
