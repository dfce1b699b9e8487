"""Sharing opened results among requests that come close together. Mapping a table costs more than a page of it."""

import threading
from pathlib import Path

from bubblecall.analysis.results.folder import Results

KEPT_SECONDS = 2.0
_MOST_KEPT = 4  # each holds about fifty open files


class RecentResults:
    def __init__(self) -> None:
        self._kept: dict[tuple[Path, int], Results] = {}
        self._lock = threading.Lock()

    def open(self, folder: Path) -> Results:
        fresh = Results(folder)  # which maps nothing yet, but sees whether the folder is still there
        key = (folder, fresh.written_ns)
        with self._lock:
            if key not in self._kept and len(self._kept) < _MOST_KEPT:
                self._kept[key] = fresh
                timer = threading.Timer(KEPT_SECONDS, self._drop, [key])
                timer.daemon = True
                timer.start()
            return self._kept.get(key, fresh)

    def _drop(self, key: tuple[Path, int]) -> None:
        with self._lock:
            del self._kept[key]
