"""Checkpoints: folders that appear whole or not at all, and say what they were made from."""

import hashlib
import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bubblecall import __version__
from bubblecall.engine.lowlevel.arrays import Array
from bubblecall.engine.lowlevel.npy import save_arrays

FORMAT_VERSION = 1
_MANIFEST = "checkpoint.json"
_DRAFT_PREFIX = ".bubblecall-draft-"


def fingerprint(*facts: Any) -> str:
    """Of everything that a checkpoint depends on. Another version of the program never resumes from it."""
    return hashlib.sha256(json.dumps([FORMAT_VERSION, __version__, facts], sort_keys=True).encode()).hexdigest()[:20]


def _draft_path(parent: Path) -> Path:
    return parent / (_DRAFT_PREFIX + uuid.uuid4().hex)


@contextmanager
def temporary_folder(parent: Path) -> Iterator[Path]:
    """Not tempfile's, whose private mode would outlive a rename."""
    folder = _draft_path(parent)
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def discard_drafts(parent: Path) -> None:
    """Those of killed runs. Only for a run that has the folder to itself."""
    for folder in parent.glob(f"{_DRAFT_PREFIX}*"):
        shutil.rmtree(folder, ignore_errors=True)


@dataclass(frozen=True)
class Checkpoint:
    folder: Path

    def exists(self) -> bool:
        """Sizes are compared because a power cut can keep the rename and lose the data."""
        try:
            sizes = json.loads((self.folder / _MANIFEST).read_bytes())["sizes"]
            return all((self.folder / name).stat().st_size == size for name, size in sizes.items())
        except (OSError, ValueError):
            return False

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """A folder to fill, which then becomes the checkpoint. If another process was first, its copy stays."""
        with temporary_folder(self.folder.parent) as draft:
            yield draft
            sizes = {str(path.relative_to(draft)): path.stat().st_size for path in draft.rglob("*") if path.is_file()}
            (draft / _MANIFEST).write_text(
                json.dumps({"format_version": FORMAT_VERSION, "sizes": sizes}), encoding="utf-8"
            )
            self._publish(draft)

    def _publish(self, draft: Path) -> None:
        try:
            draft.rename(self.folder)
        except OSError:
            if not self.exists():
                self.discard()
                draft.rename(self.folder)

    def save(self, **arrays: Array) -> None:
        with self.draft() as draft:
            save_arrays(draft, **arrays)

    def array(self, name: str) -> Array:
        array: Array = np.load(self.folder / f"{name}.npy")
        return array

    def withdraw(self) -> Path | None:
        """Turn it back into a draft, so that nobody sees it half deleted. None if it is not there."""
        try:
            return self.folder.rename(_draft_path(self.folder.parent))
        except FileNotFoundError:
            return None

    def discard(self) -> None:
        if draft := self.withdraw():
            shutil.rmtree(draft, ignore_errors=True)
