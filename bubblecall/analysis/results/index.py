"""What makes a large result quick to browse, kept beside its table.

All of it follows from the table. Where it is absent, or of another version, it is worked out in memory.
"""

import shutil
import uuid
from dataclasses import fields
from pathlib import Path

import numpy as np

from bubblecall.analysis.results import words
from bubblecall.analysis.results.measures import Measures, measure
from bubblecall.engine.lowlevel.arrays import U64
from bubblecall.engine.model.table import VariantTable, column_path

TABLE_FOLDER = "table"
INDEX_FOLDER = "table/index-1"  # the number is the format version
_WORDS = "words"


def has_index(result_dir: Path) -> bool:
    return (result_dir / INDEX_FOLDER).is_dir()


def write_index(result_dir: Path) -> None:
    """Unless there is one. It appears whole or not at all, and goes when the table's folder is replaced."""
    if has_index(result_dir):
        return
    partial = result_dir / f"{INDEX_FOLDER}.{uuid.uuid4().hex}"
    partial.mkdir()
    try:
        _write(VariantTable.open(result_dir / TABLE_FOLDER), partial)
        partial.rename(result_dir / INDEX_FOLDER)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _write(table: VariantTable, folder: Path) -> None:
    for name, column in vars(measure(table)).items():
        np.save(column_path(folder, name), column)
    with column_path(folder, _WORDS).open("wb") as file:
        header = {"descr": "<u8", "fortran_order": False, "shape": (words.entry_count(table.sequence_text),)}
        np.lib.format.write_array_header_1_0(file, header)
        for run in words.sorted_runs(table.sequence_text):
            file.write(run.astype("<u8", copy=False).data)


def stored_measures(result_dir: Path) -> Measures | None:
    folder = result_dir / INDEX_FOLDER
    if not folder.is_dir():
        return None
    return Measures(
        **{field.name: np.load(column_path(folder, field.name), mmap_mode="r") for field in fields(Measures)}
    )


def stored_words(result_dir: Path) -> U64 | None:
    folder = result_dir / INDEX_FOLDER
    return np.load(column_path(folder, _WORDS), mmap_mode="r") if folder.is_dir() else None
