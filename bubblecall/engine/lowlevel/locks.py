"""File locks, and what to say on a file system that has none."""

import errno
import fcntl
from pathlib import Path
from typing import IO, Any

_KERNEL_ENOTSUPP = 524  # has no name outside Linux's kernel, but Cray's DVS lets it out
# Lustre without -o flock gives ENOSYS, and NFS without its lock service ENOLCK.
_UNSUPPORTED = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, _KERNEL_ENOTSUPP}


class LocksUnsupported(OSError):
    """A folder's file system cannot lock files. The message is fit to show as it is."""


def lock(file: IO[Any], operation: int) -> None:
    """As `fcntl.flock`, for a file that was opened by its path."""
    try:
        fcntl.flock(file, operation)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
        raise LocksUnsupported(
            f"The file system of {Path(str(file.name)).absolute().parent} cannot lock files ({error.strerror}). "
            "Use a folder on another one, such as a local disk: --scratch sets it for a run, and BUBBLECALL_DATA_DIR "
            "for the service. Or have it mounted with locks: Lustre needs -o flock, and NFS its lock service."
        ) from error
