"""Rewrite SAM as text for the parser, as `bam` does: each read once, on the strand that the machine read."""

from collections.abc import Iterator

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.reads.formats import BASES_AS_EQUALS
from bubblecall.engine.reads.limits import MAX_BAM_RECORD_BYTES
from bubblecall.engine.reads.sources import Source, read_some

_REVERSED, _FIRST_MATE, _LAST_MATE, _SECONDARY, _SUPPLEMENTARY = 0x10, 0x40, 0x80, 0x100, 0x800
_MARKS = {_FIRST_MATE: b"/1", _LAST_MATE: b"/2"}
_COMPLEMENTS = bytes.maketrans(b"ACGTUacgtu", b"TGCAAtgcaa")


def sam_as_text(source: Source) -> Iterator[bytes]:
    for lines in _lines(source):
        records: list[bytes] = []
        try:
            for line in lines:
                if line.strip() and not line.startswith(b"@"):
                    records.append(_record(line))
        except InputError:
            yield b"".join(records)  # so that the parser can name the faulty record
            raise
        yield b"".join(records)


def _lines(source: Source) -> Iterator[list[bytes]]:
    pending = bytearray()
    while chunk := read_some(source):
        pending += chunk
        if b"\n" in chunk:
            *lines, rest = bytes(pending).split(b"\n")
            pending = bytearray(rest)
            yield lines
        if len(pending) > MAX_BAM_RECORD_BYTES:
            raise InputError(f"the SAM line is longer than the limit of {MAX_BAM_RECORD_BYTES >> 20} MiB")
    yield [bytes(pending)]


def _record(line: bytes) -> bytes:
    fields = line.rstrip(b"\r").split(b"\t", 11)
    if len(fields) < 11 or not (fields[1].isdigit() and len(fields[1]) < 6):
        raise InputError("this is no SAM record, which has 11 fields or more; the file may be truncated")
    name, flags, bases, qualities = fields[0], int(fields[1]), fields[9].removeprefix(b"*"), fields[10]
    if flags & (_SECONDARY | _SUPPLEMENTARY):
        return b""
    if b"=" in bases:
        raise InputError(BASES_AS_EQUALS)
    if qualities != b"*" and len(qualities) != len(bases):
        raise InputError(f"its {len(bases):,} bases have {len(qualities):,} qualities; the file may be truncated")
    if flags & _REVERSED:
        bases, qualities = bases.translate(_COMPLEMENTS)[::-1], qualities[::-1]
    if name[-2:-1] != b"/":
        name += _MARKS.get(flags & (_FIRST_MATE | _LAST_MATE), b"")
    return b">%b\n%b\n" % (name, bases) if qualities == b"*" else b"@%b\n%b\n+\n%b\n" % (name, bases, qualities)
