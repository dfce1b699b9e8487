"""Writing arrays as .npy files."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8, Array


def save_arrays(folder: Path, **arrays: Array) -> None:
    """As np.save, whose own writing hides the error number of a full disk."""
    for name, array in arrays.items():
        with (folder / f"{name}.npy").open("wb") as file:
            array = np.ascontiguousarray(array)
            np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(array))
            file.write(array.reshape(-1).view(np.uint8).data)


def save_in_parts(path: Path, size: int, parts: Iterable[U8]) -> U8:
    """Write bytes that need not fit in memory to a .npy file, and map it."""
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "|u1", "fortran_order": False, "shape": (size,)})
        for part in parts:
            file.write(part.data)
    mapped: U8 = np.load(path, mmap_mode="r")
    return mapped
