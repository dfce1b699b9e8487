"""Files that are known only by their names."""

from pathlib import Path, PurePosixPath

from bubblecall.engine import ReadFile
from bubblecall.engine.samples.delivery import Item


def named(files):
    return [Item(file, PurePosixPath(file.label)) for file in files]


def uploads(*names):
    return [ReadFile(path=Path(f"/uploads/{number}"), name=name) for number, name in enumerate(names)]
