"""What makes a large result quick to browse, kept beside its table.

All of it follows from the table. Where it is absent, or of another version, it is worked out in memory.
"""

import shutil
from dataclasses import fields
from pathlib import Path

import numpy as np

from bubblecall.engine.analysis import words
from bubblecall.engine.analysis.measures import Measures, measure
from bubblecall.engine.arrays import U64
from bubblecall.engine.table import VariantTable, column_path

TABLE_FOLDER = "table"
INDEX_FOLDER = "table/index-1"  # the number is the format version
_WORDS = "words"


def write_index(result_dir: Path) -> None:
    table = VariantTable.open(result_dir / TABLE_FOLDER)
    whole = result_dir / INDEX_FOLDER
    partial = whole.with_suffix(".partial")
    partial.mkdir(exist_ok=True)
    for name, column in vars(measure(table)).items():
        np.save(column_path(partial, name), column)
    with column_path(partial, _WORDS).open("wb") as file:
        header = {"descr": "<u8", "fortran_order": False, "shape": (words.entry_count(table.sequence_text),)}
        np.lib.format.write_array_header_1_0(file, header)
        for run in words.sorted_runs(table.sequence_text):
            file.write(run.astype("<u8", copy=False).data)
    shutil.rmtree(whole, ignore_errors=True)
    partial.rename(whole)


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
