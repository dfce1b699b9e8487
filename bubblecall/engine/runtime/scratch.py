"""The scratch folder, which holds a run's checkpoints until it ends."""

import fcntl
import os
import shutil
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from bubblecall.engine.lowlevel.locks import lock
from bubblecall.engine.runtime.checkpoints import Checkpoint

_DELETING_THREADS = 4


class Scratch:
    """Several runs may use one at once. Each holds a shared lock, and deletes only while it is alone."""

    def __init__(self, parent: Path) -> None:
        """`parent` may be a folder that the user also keeps other things in."""
        self.folder = parent / "bubblecall-scratch"
        self._deleting: list[threading.Thread] = []
        self._lock = self._join()
        self._turn = (self.folder / "turn").open("a+b")

    def _join(self) -> IO[bytes]:
        """The last user may clear the folder at any moment until the lock is held."""
        while True:
            self.folder.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):
                file = (self.folder / "lock").open("a+b")
                lock(file, fcntl.LOCK_SH, "--scratch")
                if os.fstat(file.fileno()).st_nlink:
                    return file
                file.close()

    def checkpoint(self, name: str, key: str) -> Checkpoint:
        return Checkpoint(self.folder / f"{name}-{key}")

    @contextmanager
    def if_alone(self) -> Iterator[bool]:
        """To change a lock, the system first lets go of it. So runs ask in turn, or one would seem absent."""
        lock(self._turn, fcntl.LOCK_EX, "--scratch")
        try:
            yield self._lock_exclusively()
        finally:
            lock(self._lock, fcntl.LOCK_SH, "--scratch")
            lock(self._turn, fcntl.LOCK_UN, "--scratch")

    def _lock_exclusively(self) -> bool:
        try:
            lock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB, "--scratch")
        except BlockingIOError:
            return False
        return True

    def discard_in_background(self, checkpoints: list[Checkpoint]) -> None:
        """Freeing gigabytes of cached pages takes long enough to be worth overlapping."""
        with self.if_alone() as alone:
            if alone:
                drafts = [draft for checkpoint in checkpoints if (draft := checkpoint.withdraw())]
                self._deleting.append(threading.Thread(target=_delete, args=drafts, daemon=True))
                self._deleting[-1].start()

    def clear(self) -> None:
        self._wait()
        with self.if_alone() as alone:
            if alone:
                with ThreadPoolExecutor(_DELETING_THREADS) as pool:
                    pool.map(_delete, [path for path in self.folder.glob("*") if path.is_dir()])
                (self.folder / "turn").unlink(missing_ok=True)  # first, so that newcomers all meet at a new one
                _delete(self.folder)

    def close(self) -> None:
        self._wait()
        self._lock.close()
        self._turn.close()

    def _wait(self) -> None:
        for thread in self._deleting:
            thread.join()


def _delete(*folders: Path) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
