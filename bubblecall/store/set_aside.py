"""Files that the database does not know wait here for some days before they are deleted.

Mostly a killed process left them. But after a restore, or with a wrong database, they are someone's only copy.
Each lies at set-aside/TIME/ followed by the path that it had in the data folder.
"""

import logging
import shutil
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from bubblecall.settings import Settings
from bubblecall.store.folders import Folders
from bubblecall.store.models import now

log = logging.getLogger(__name__)

_TIME_FORMAT = "%Y-%m-%dT%H%M%S.%fZ"


class SetAside:
    def __init__(self, settings: Settings) -> None:
        self._folders, self._days = Folders(settings.data_dir), settings.set_aside_days
        self.batch = self._folders.set_aside / now().strftime(_TIME_FORMAT)

    def put(self, path: Path, reason: str) -> None:
        place = self.batch / path.relative_to(self._folders.root)
        place.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):  # another process was quicker
            shutil.move(path, place)
            log.warning("Set aside for %g days, since %s: %s", self._days, reason, place, extra={"set_aside": place})

    def bring_back(self, known: set[Path]) -> None:
        """Return the files and jobs' folders that the database knows again, and that are missing."""
        for place in self.files_and_jobs():
            path = self._folders.root / place.parent.name / place.name
            if path in known and not path.exists():
                with suppress(FileNotFoundError):
                    place.rename(path)
                    log.warning("Brought back, since the database knows it again: %s", path)

    def delete_expired(self) -> None:
        for batch, made_at in self._batches():
            if now() - made_at > timedelta(days=self._days):
                shutil.rmtree(batch, ignore_errors=True)
                log.warning("Deleted what was set aside in %s", batch)

    def files_and_jobs(self) -> list[Path]:
        """The latest first."""
        kinds = (self._folders.files.name, self._folders.jobs.name)
        return [place for batch, _ in self._batches() for kind in kinds for place in batch.glob(f"{kind}/*")]

    def _batches(self) -> Iterator[tuple[Path, datetime]]:
        for batch in sorted(self._folders.set_aside.glob("*"), reverse=True):
            try:
                made_at = datetime.strptime(batch.name, _TIME_FORMAT).replace(tzinfo=UTC)
            except ValueError:  # an operator renamed it, to keep it
                continue
            yield batch, made_at
