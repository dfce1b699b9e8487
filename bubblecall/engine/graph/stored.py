"""The graph on disk, as a checkpoint or kept for later runs, with what it was made from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from bubblecall.engine.graph.unitigs import Graph
from bubblecall.engine.lowlevel.arrays import I64
from bubblecall.engine.lowlevel.npy import save_arrays
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.runtime.checkpoints import Checkpoint

FORMAT_VERSION = 1
_DESCRIPTION = "graph.json"
_HDF5_SIGNATURE = b"\x89HDF"


class Description(BaseModel):
    format_version: int = FORMAT_VERSION
    parameters: dict[str, Any]  # k, c, C, pooling and the ploidies that `-c auto` heeds, as asked for
    reads: list[list[str]]  # each sample's files' content digests, sorted
    min_counts: list[int]  # as chosen
    kmers: int
    unitigs: int
    nbytes: int
    trimmed: bool = False  # whether the reads lost any bases first


@dataclass(frozen=True)
class StoredGraph:
    checkpoint: Checkpoint

    def description(self) -> Description | None:
        """None if there is no whole graph here."""
        if not self.checkpoint.exists():
            return None
        try:
            description = Description.model_validate_json((self.checkpoint.folder / _DESCRIPTION).read_bytes())
        except (OSError, ValidationError):
            return None
        if description.format_version > FORMAT_VERSION:
            raise InputError("this graph comes from a later version of Bubblecall", file=str(self.checkpoint.folder))
        return description

    def check_replaceable(self) -> None:
        """Refuse a path that holds something other than a graph, which saving would destroy."""
        path = self.checkpoint.folder
        if path.is_file():
            with path.open("rb") as file:
                foreign = file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
            kind = "an HDF5 graph, as DiscoSnp++ writes, which Bubblecall cannot read" if foreign else "a file"
            raise InputError(f"this is {kind}; name a Bubblecall graph folder, or a new one to build", file=str(path))
        if path.is_dir() and any(path.iterdir()) and not (path / _DESCRIPTION).exists():
            raise InputError("this folder holds other files and no graph; name a new or empty one", file=str(path))

    def save(self, graph: Graph, spectra: I64, description: Description) -> None:
        self.checkpoint.folder.parent.mkdir(parents=True, exist_ok=True)
        if self.description() not in (None, description):
            self.checkpoint.discard()
        with self.checkpoint.draft() as draft:
            save_arrays(draft, spectra=spectra, **{name: getattr(graph, name) for name in Graph._fields[1:]})
            (draft / _DESCRIPTION).write_text(description.model_dump_json(), encoding="utf-8")

    def load(self, k: int) -> Graph:
        return Graph(k, *map(self.checkpoint.array, Graph._fields[1:]))

    def spectra(self) -> I64:
        return self.checkpoint.array("spectra")


def kept_at(folder: Path) -> StoredGraph:
    return StoredGraph(Checkpoint(folder.absolute()))
