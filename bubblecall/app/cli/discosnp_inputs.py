"""The read sets, thresholds and graph that a DiscoSnp++ command line names."""

import os
from pathlib import Path

import typer
from pydantic import TypeAdapter, ValidationError

from bubblecall.app.cli.options import read_file_of
from bubblecall.app.cli.terminal import say
from bubblecall.engine import InputError, ReadFile, Sample
from bubblecall.engine.model.parameters import Threshold
from bubblecall.engine.reads.content import check_first_bytes
from bubblecall.engine.samples.fof import read_fof

GRAPH_SUFFIX = ".graph"
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def thresholds_of(text: str) -> list[Threshold]:
    try:
        return TypeAdapter(list[Threshold]).validate_python(text.split(","))
    except ValidationError as error:
        raise typer.BadParameter("must be numbers from 1, or auto, separated by commas", param_hint="-c") from error


def read_sets(listing: str, thresholds: list[Threshold], *, paired: bool, name: str = "G") -> list[Sample]:
    """Numbered from 1. The last threshold holds for all the sets that have none of their own."""
    sets = _listed_files(listing)
    if paired:
        if len(sets) % 2:
            raise InputError(f"-m takes the read sets two by two, but there are {len(sets)}")
        sets = [first + second for first, second in zip(sets[::2], sets[1::2], strict=True)]
    return [
        Sample(name=f"{name}{number}", files=files, min_count=thresholds[min(number, len(thresholds)) - 1])
        for number, files in enumerate(sets, 1)
    ]


def _listed_files(listing: str) -> list[list[ReadFile]]:
    names = [listing] if os.path.lexists(listing) else listing.split() or [listing]
    files = [read_file_of(Path(name)) for name in names]
    if len(files) == 1 and not _holds_reads(files[0]):
        return [sample.files for sample in read_fof(files[0].path)]
    return [[file] for file in files]


def _holds_reads(file: ReadFile) -> bool:
    if not (file.path.is_file() and file.path.stat().st_size):
        return False
    try:
        check_first_bytes(file)
    except InputError:
        return False
    return True


def kept_graph(given: Path) -> Path:
    """The graph that -g means. Pipelines spell out DiscoSnp++'s name for it, where we leave a folder of our own."""
    if given.is_dir():
        return given
    if given.is_file():
        with given.open("rb") as file:
            is_hdf5 = file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
        what = "this is an HDF5 graph of DiscoSnp++, which Bubblecall cannot read" if is_hdf5 else "this is not a graph"
        raise InputError(f"{what}; run once without -g, and give the {GRAPH_SUFFIX} folder it leaves", file=str(given))
    if given.suffix == ".h5" and (ours := given.with_suffix(GRAPH_SUFFIX)).is_dir():
        say(f"Notice: there is no {given}, so -g takes {ours}.")
        return ours
    raise InputError("there is no such graph", file=str(given))
