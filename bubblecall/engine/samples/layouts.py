"""Where sequencers and facilities write a library's lane or chunk, in its name and its folders."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

_LANES = range(1, 9)  # of the largest flow cell
_END = r"(?=$|[._-])"
_ILLUMINA_CELL = r"[A-Z0-9]{3,6}(?:DSX|DRX|DMX|CCX|BBX|ALX|BCX|BGX|AFX|ACX|ANX|ADX|LT)[A-Z0-9]"
_NOVOGENE_LIBRARY = r"_[A-Z]{3,4}\d{6,}[\w-]*?"
_MGI_CELL = r"(?:[A-Z]{1,2}\d{8,11}|DP8\d{9}[A-Z]{2})"
# Each with whether the name alone shows that it is a lane, where L1 may as well be a line or a larval stage.
_LANE_MARKS = [
    (re.compile(rf"(?:{_NOVOGENE_LIBRARY})?_{_ILLUMINA_CELL}_L(\d){_END}"), True),
    (re.compile(rf"(?<=.){_NOVOGENE_LIBRARY}-\w+_[A-Z0-9]{{9}}_L(\d){_END}"), True),  # with any flow cell
    (re.compile(rf"(?:^|_){_MGI_CELL}_L(0\d)(?=_[A-Za-z]|$)"), True),  # MGI, with a sample's name
    (re.compile(r"(?<=\d{8})_L(0\d)(?=_)"), True),  # MGI, with a barcode, which is the flow cell's own
    (re.compile(rf"[._-](?:L(?=0\d\d)|lane_?)(\d{{1,3}}){_END}", re.I), True),
    (re.compile(rf"[._-]L(\d\d?){_END}"), False),
]
_LANE_FOLDER = re.compile(r"(?i)(^|[._-])(L0*[1-8]|lane_?\d)(?=$|[._-])|[_-]ds\.[0-9a-f]{6,}$")  # BaseSpace's has both
_BASESPACE_FOLDER = re.compile(r"(?i)(?<=_L00\d)-\d{6,}$")
_BARCODE = re.compile(r"barcode\d+")
_NANOPORE_CHUNK = re.compile(
    r"(?P<run>.*_pass(?:_(?P<sample>.+?))?)(?:_[0-9a-f]{8}){1,2}_\d+"
    r"|.*_pass_(?P<barcode>barcode\d+)\w*_\d+"
    r"|(?P<old>fastq_runid_\w{8,}?)(_\d+)+"
)
_UNUSED = {
    "reads that fit no sample's index": re.compile(
        r"(?i)(^|/)(undetermined[._]|unclassified[/.])|_L0\d_(undecoded|unbarcoded)|_pass_unclassified_"
    ),
    "reads that failed a filter": re.compile(
        r"(?i)(^|/)(fastq|bam)_(fail|skip)/|_fail_[^/]*[0-9a-f]{8}|\.(fail(ed)?|discards)(\.[^/]*)?$"
    ),
}


@dataclass(frozen=True)
class Placed:
    """A library without its lane."""

    folder: PurePosixPath
    title: str
    lane: int | None = None
    surely_a_lane: bool = True

    @property
    def has_possible_lane(self) -> bool:
        return self.lane is None or self.lane in _LANES


def without_lane(folder: PurePosixPath, title: str) -> Placed:
    chunk = _NANOPORE_CHUNK.fullmatch(title)
    if _BARCODE.fullmatch(folder.name):
        return Placed(folder.parent, folder.name)
    if chunk:
        return Placed(folder, chunk["sample"] or chunk["barcode"] or chunk["run"] or chunk["old"])
    for pattern, sure in _LANE_MARKS:
        if (found := pattern.search(title)) and (rest := pattern.sub("", title, count=1).strip("._ -")):
            parts = (_LANE_FOLDER.sub("", _BASESPACE_FOLDER.sub("", part)) for part in folder.parts)
            return Placed(PurePosixPath(*parts), rest, int(found[1]), sure)
    return Placed(folder, title)


def why_unused(place: PurePosixPath) -> str | None:
    """For the files in which a program puts the reads that belong to no sample."""
    last = "/".join(place.parts[-3:])
    return next((reason for reason, pattern in _UNUSED.items() if pattern.search(last)), None)
