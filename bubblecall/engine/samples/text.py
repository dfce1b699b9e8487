"""Decode the small text files that people write by hand or save from a spreadsheet."""

import re
import unicodedata
from pathlib import Path

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.reads.content import wide_encoding
from bubblecall.engine.reads.limits import MAX_SHEET_BYTES
from bubblecall.engine.reads.sources import unreadable

# Windows Western, Mac, DOS, Central European, Cyrillic, Turkish, Greek, Japanese, Chinese, Korean.
_CODE_PAGES = ("cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "cp1254", "cp1253", "cp932", "gbk", "cp949")


def read_small_file(path: Path) -> bytes:
    """At most one byte more than the limit, which is enough for `check_size` to refuse it."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_SHEET_BYTES + 1)
    except OSError as error:
        raise InputError(unreadable(error).cause, file=str(path)) from error


def check_size(data: bytes, name: str) -> None:
    if len(data) > MAX_SHEET_BYTES:
        raise InputError(f"a list of samples is limited to {MAX_SHEET_BYTES >> 20} MiB; are these reads?", file=name)


def readings(data: bytes) -> dict[str, str]:
    """The text under each encoding that it may have, likeliest first. Unicode has only one reading."""
    if encoding := wide_encoding(data):
        return {"unicode": data.decode(encoding, errors="replace")}
    try:
        return {"unicode": data.decode("utf-8-sig")}
    except UnicodeDecodeError:
        texts = {page: data.decode(page, errors="replace") for page in _CODE_PAGES}
        pages = {page: text for page, text in texts.items() if "\ufffd" not in text}
        # Accents that are valid UTF-8 are hardly chance; a stray byte was pasted in among them.
        mended = data.decode("utf-8-sig", errors="replace")
        return (
            {"utf-8": mended, **pages}
            if len(re.findall("[^\0-\x7f\ufffd]", mended)) > mended.count("\ufffd")
            else pages
        )


def composed(text: str) -> str:
    """macOS spells an accented letter as two characters, and other systems as one."""
    return unicodedata.normalize("NFC", text)


def find_path(written: str, *folders: Path) -> Path | None:
    """The existing path that a list means, relative to the first of the folders that has it."""
    spellings = (written, composed(written), unicodedata.normalize("NFD", written), written.replace("\\", "/"))
    for folder in folders:
        for spelling in spellings:
            try:
                if (path := folder / Path(spelling).expanduser()).exists():
                    return path
            except (OSError, RuntimeError):  # too long to be a name; no such user's home
                continue
    return None
