"""The scratch folder, which holds a run's checkpoints until it ends."""

import fcntl
import os
import shutil
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from bubblecall.engine.runtime.checkpoints import Checkpoint

_DELETING_THREADS = 4


class Scratch:
    """Several runs may use one at once. Each holds a shared lock, and deletes only while it is alone."""

    def __init__(self, parent: Path) -> None:
        """`parent` may be a folder that the user also keeps other things in."""
        self.folder = parent / "bubblecall-scratch"
        self._deleting: list[threading.Thread] = []
        while True:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock = (self.folder / "lock").open("a+")
            fcntl.flock(self._lock, fcntl.LOCK_SH)
            if os.fstat(self._lock.fileno()).st_nlink:  # or else the last user cleared the folder meanwhile
                return
            self._lock.close()

    def checkpoint(self, name: str, key: str) -> Checkpoint:
        return Checkpoint(self.folder / f"{name}-{key}")

    @contextmanager
    def if_alone(self) -> Iterator[bool]:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            alone = True
        except BlockingIOError:
            alone = False
        try:
            yield alone
        finally:
            fcntl.flock(self._lock, fcntl.LOCK_SH)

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
                _delete(self.folder)

    def close(self) -> None:
        self._wait()
        self._lock.close()

    def _wait(self) -> None:
        for thread in self._deleting:
            thread.join()


def _delete(*folders: Path) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
