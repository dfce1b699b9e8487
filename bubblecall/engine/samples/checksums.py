"""The lists of checksums that come with a delivery."""

import re
from pathlib import PurePosixPath

from bubblecall.engine.model.request import Checksum
from bubblecall.engine.reads.archives import member_name
from bubblecall.engine.samples.text import readings

Checksums = dict[str, Checksum]  # by the path as the list gives it

CHECKSUM_LIST = r"(^|[._ -])(md5|sha\d+|checksum)(sum)?s?([._ -]|$)"  # in a file's name, in any case

_ALGORITHMS = {32: "md5", 40: "sha1", 64: "sha256", 128: "sha512"}
_LINES = [
    re.compile(r"\\?(?P<digits>[0-9a-fA-F]{32,128})[ \t,]+\*?(?P<path>.+)"),  # md5sum
    re.compile(r"[\w-]+ ?\((?P<path>.+)\) ?= ?(?P<digits>[0-9a-fA-F]{32,128})"),  # macOS and OpenSSL
    re.compile(r"(?P<path>[^\t,]+?)[ \t,]+(?P<digits>[0-9a-fA-F]{32,128})"),
]


def is_checksum_list(path: str) -> bool:
    return re.search(CHECKSUM_LIST, PurePosixPath(path).name, re.IGNORECASE) is not None


def as_checksum(digits: str) -> str | None:
    """Its length tells the algorithm."""
    algorithm = _ALGORITHMS.get(len(digits)) if re.fullmatch("[0-9a-fA-F]+", digits) else None
    return algorithm and f"{algorithm}:{digits.lower()}"


def parse_checksums(path: str, data: bytes) -> Checksums:
    """A checksum that stands alone is of the file that the list is named after, as in a.fq.gz.md5."""
    text = next(iter(readings(data).values()), "").strip()
    if alone := as_checksum(text.removesuffix("-").rstrip(" *")):
        return {PurePosixPath(path).stem: alone}
    found = {}
    for line in text.splitlines() if not text.startswith(("@", ">")) else []:
        match = next(filter(None, (pattern.fullmatch(line[:2000].strip()) for pattern in _LINES)), None)
        if match and (checksum := as_checksum(match["digits"])):
            found[member_name(match["path"])] = checksum
    return found
