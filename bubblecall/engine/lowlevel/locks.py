"""File locks, and what to say on a file system that has none."""

import errno
import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Literal

_KERNEL_ENOTSUPP = 524  # has no name outside Linux's kernel, but Cray's DVS lets it out
# Lustre without -o flock gives ENOSYS, and NFS without its lock service ENOLCK.
_UNSUPPORTED = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, _KERNEL_ENOTSUPP}

# What a user sets to choose another folder.
Setting = Literal["--scratch", "BUBBLECALL_CACHE_DIR", "BUBBLECALL_DATA_DIR"]


class LocksUnsupported(OSError):
    """A folder's file system cannot lock files. The message is fit to show as it is."""


def lock(file: IO[bytes], operation: int, setting: Setting) -> None:
    """As `fcntl.flock`, for a file that was opened by its path."""
    try:
        fcntl.flock(file, operation)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
        raise LocksUnsupported(
            f"The file system of {Path(str(file.name)).absolute().parent} cannot lock files ({error.strerror}). "
            f"Set {setting} to a folder on another one, such as a local disk. "
            "Or have it mounted with locks: Lustre needs -o flock, and NFS its lock service."
        ) from error


@contextmanager
def locked(path: Path, setting: Setting, operation: int = fcntl.LOCK_EX) -> Iterator[None]:
    """Hold a lock on a file that serves nothing else. NFS needs it open for both reading and writing."""
    with path.open("a+b") as file:
        lock(file, operation, setting)
        yield
