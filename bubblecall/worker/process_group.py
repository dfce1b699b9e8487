"""Child processes that cannot outlive their parent, even if it is killed with SIGKILL."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from typing import Any, Self

# The guard leads the group. It kills the group when its input ends, which the parent's death brings about.
_GUARD = """
import os, select, signal, sys
signal.signal(signal.SIGTERM, signal.SIG_IGN)
while select.select([0], [], [], float(sys.argv[1]) or None)[0] and os.read(0, 4096):
    pass
os.killpg(0, signal.SIGKILL)
"""


class ProcessGroup:
    """Leaving the `with` block kills all its members and whatever they started."""

    def __init__(self, patience: float = 0) -> None:
        """With `patience`, the group also dies when `keep_alive` has not been called for that many seconds."""
        command = [sys.executable, "-I", "-S", "-c", _GUARD, str(patience)]
        self._guard = subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, process_group=0)
        self._members: list[subprocess.Popen[bytes]] = []

    def start(self, command: list[str], **options: Any) -> subprocess.Popen[bytes]:
        self._members.append(subprocess.Popen(command, process_group=self._guard.pid, **options))
        return self._members[-1]

    def keep_alive(self) -> None:
        assert self._guard.stdin
        with suppress(BrokenPipeError):
            self._guard.stdin.write(b".")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # The guard has not been waited for, so the group's number cannot have passed to another process.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._guard.pid, signal.SIGKILL)
        self._guard.communicate()
        for member in self._members:
            member.wait()


def stop(process: subprocess.Popen[bytes], grace_seconds: float) -> None:
    """Ask a process to end, then make it."""
    process.terminate()
    try:
        process.wait(grace_seconds)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
