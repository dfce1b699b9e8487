"""What the name lines of a file's first reads tell of where they come from."""

import re
import zlib
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import BaseModel, Field

FIRST_READS = 12  # that are compared between files

# Names that no two molecules share: Illumina's and Element's, MGI's, an archive's accession, Nanopore's and PacBio's.
_UNIQUE_NAME = re.compile(
    r"[^:]+(:[^:]+)*:\d+:\d+:\d+:\d+|\w+L\dC\d{3}R\d{3}_?\d+|[SED]RR\d+\.\d+|[0-9a-f]{8}(-[0-9a-f]{4}){3}-|m\w+/\d+/"
)
_MARK = re.compile(r"[/._:-]R?([1-4])$|[/._:-]([fFrR])$")
_CASAVA = re.compile(r"\s([1-4]):[YN]:\d+:(\S*)")
_INDEX = re.compile(r"\s[1-4]:[YN]:\d+:(\S+)|#([ACGTN+]{4,})|\sbarcode=(\S+)")
_WRONG_INDEX_BASES = 1  # an N aside

_Text = Annotated[str, Field(max_length=200)]


class Origin(BaseModel):
    names: list[int] = Field([], max_length=FIRST_READS)  # hashes of the first reads' names, without a mate's mark
    starts: list[int] = Field([], max_length=FIRST_READS)  # and of their first bases
    unique_names: bool = False  # given by a machine or an archive, where a simulator would give each file the same
    mate: int = 0  # as the reads themselves say, if they all say the same
    interleaved: bool = False
    longest: int = 0  # bases
    index: _Text = ""  # the sample's index or barcode, or its number in the run
    run: _Text = ""  # an archive's accession

    @classmethod
    def of(cls, reads: list[tuple[str, bytes]]) -> Self:
        """From name lines without their @, and bases."""
        lines = [line[:500] for line, _ in reads]
        names = [(line.split() or [""])[0] for line in lines]
        marks = {_mark(name) for name in names}
        # A mark that changes from read to read numbers the reads, unless it goes 1, 2, 1, 2.
        marked = "" not in marks and (len(marks) == 1 or all(name[-2:-1] == "/" for name in names))
        stems = [_MARK.sub("", name) if marked and (names[1:] or "/" in name) else name for name in names]
        mates = {_mate(line, marked) for line in lines}
        run = re.match(r"[SED]RR\d{1,12}(?=\.)", lines[0])
        return cls(
            names=[zlib.crc32(stem.encode()) for stem in stems[:FIRST_READS]],
            starts=[zlib.crc32(bases[:20].upper()) & 0xFFFF for _, bases in reads[:FIRST_READS]],
            unique_names=all(map(_UNIQUE_NAME.match, names)),
            mate=mates.pop() if len(mates) == 1 else 0,
            interleaved=len(stems) > 3 and stems[0] == stems[1] != stems[2] == stems[3],
            longest=max(len(bases) for _, bases in reads),
            index=_commonest(_index(line) for line in lines)[:200],
            run=run[0] if run else "",
        )

    def shares_names(self, other: "Origin") -> bool:
        """Some may be missing, from files that were filtered each by itself."""
        return 4 * len(set(self.names) & set(other.names)) >= max(min(len({*each.names}) for each in (self, other)), 1)

    def repeats(self, other: "Origin") -> bool:
        """The very same reads, though perhaps trimmed."""
        alike = set(zip(self.names, self.starts, strict=False)) & set(zip(other.names, other.starts, strict=False))
        same_mate = self.unique_names and self.mate == other.mate != 0
        return self.shares_names(other) and (len(alike) > min(len(self.names), len(other.names)) // 4 or same_mate)

    def same_index(self, other: "Origin") -> bool | None:
        """None if the reads cannot tell. Runs differ in how many of an index's bases they read."""
        if not (self.index and other.index) or self.index.isdigit() != other.index.isdigit():
            return None
        if not re.fullmatch("[ACGTN+]+", self.index + other.index):
            return self.index == other.index
        parts = zip(self.index.split("+"), other.index.split("+"), strict=False)
        pairs = [pair for one, another in parts for pair in zip(one, another, strict=False) if "N" not in pair]
        return sum(one != another for one, another in pairs) <= _WRONG_INDEX_BASES if len(pairs) > 3 else None


def _mark(name: str) -> str:
    """Without the last of an Illumina name's coordinates, which may be a small number."""
    found = _MARK.search(name)
    return found[1] or found[2].lower() if found and not found[0].startswith(":") else ""


def _mate(line: str, marked: bool) -> int:
    if found := _CASAVA.search(line) or re.search(r"\s\S+/([1-4])(\s|$)", line):
        return int(found[1])
    mark = _mark((line.split() or [""])[0]) if marked else ""
    return int({"": "0", "f": "1", "r": "2"}.get(mark, mark))


def _index(line: str) -> str:
    found = _INDEX.search(line)
    return next(filter(None, found.groups())) if found else ""


def _commonest(texts: Iterable[str]) -> str:
    """Only if most reads have it, since some programs write a UMI in its place."""
    counts = Counter(texts)
    [(text, count)] = counts.most_common(1)
    return text if 2 * count > counts.total() and text != "0" else ""
