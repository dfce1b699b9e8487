"""Which of a job's files make up which sample."""

from collections.abc import Sequence
from pathlib import Path

from bubblecall.app.services.uploads import Upload
from bubblecall.engine import ReadFile, Sample
from bubblecall.store.models import StoredFile


def samples_of(files: Sequence[Upload | StoredFile]) -> list[Sample]:
    return [Sample(name=file.name, files=[ReadFile(path=Path(file.id), name=file.name)]) for file in files]
