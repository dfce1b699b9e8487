"""Where compiled kernels and references' indexes are kept from one run to the next."""

import os
import pwd
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# Named outright, since clusters and Galaxy point TMPDIR at a folder that ends with the job.
_SHARED_TEMPORARY = ("/var/tmp", "/tmp")


def cache_folders() -> Iterator[Path]:
    """The most wanted first. They may not exist, or be read-only."""
    if chosen := os.environ.get("BUBBLECALL_CACHE_DIR"):
        yield Path(chosen).absolute()
    if user_cache := os.environ.get("XDG_CACHE_HOME"):
        yield Path(user_cache).absolute() / "bubblecall"
    for home in _lasting_homes():
        yield home / ".cache" / "bubblecall"
    for parent in _SHARED_TEMPORARY:
        yield from _private_folder(Path(parent))
    with suppress(FileNotFoundError):
        yield from _private_folder(Path(tempfile.gettempdir()))


def is_writable(folder: Path) -> bool:
    """It is made if it can be."""
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.access(folder, os.W_OK | os.X_OK)


def _lasting_homes() -> list[Path]:
    """Galaxy and CWL runners give each job a new HOME. The account's own then comes first."""
    given, own = os.environ.get("HOME", ""), ""
    with suppress(KeyError):  # a container may run under a number that has no account
        own = pwd.getpwuid(os.getuid()).pw_dir
    if "GALAXY_SLOTS" in os.environ:
        homes = [own]
    else:
        homes = [given, own] if os.access(Path(given, ".cache"), os.F_OK) else [own, given]
    return [Path(home) for home in dict.fromkeys(homes) if os.path.isdir(home)]  # noqa: PTH112 (never raises)


def _private_folder(parent: Path) -> Iterator[Path]:
    """Kernels are code, so a folder that another user could have filled is passed over."""
    folder = parent / f"bubblecall-cache-{os.getuid()}"
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return
    if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022:
        yield folder
