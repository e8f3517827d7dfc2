"""NumPy's .npy and .npz, and SciPy's sparse .npz."""

import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from ._contents import FileError, Item, dense_size, sparse_size, take

_SPARSE_PARTS = {"format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets"}
_SPARSE_PARTS |= {"_is_array"}


def npy(path: Path, name: str | None, limit: float) -> Any:
    return take({"": _item(lambda: path.open("rb"))}, name, limit)


def npz(path: Path, name: str | None, limit: float) -> Any:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.namelist() if member.endswith(".npy")]
        if not members:
            raise FileError("it is a zip archive with no NumPy array. Save a spreadsheet as CSV.")
        items = {member[:-4]: _item(partial(archive.open, member)) for member in members}
        if {"format", "shape", "data"} <= items.keys():
            from scipy.sparse import load_npz

            shape = tuple(take(items, "shape", limit).tolist())
            size = sum(items.pop(part).size for part in _SPARSE_PARTS & items.keys())
            size = max(size, sparse_size(shape, 0))
            items = {"": Item(shape, size, partial(load_npz, path)), **items}
        return take(items, name, limit)


def _item(opened: Callable[[], IO[bytes]]) -> Item:
    form = np.lib.format
    with opened() as file:
        is_first = form.read_magic(file) == (1, 0)
        shape, _, dtype = (form.read_array_header_1_0 if is_first else form.read_array_header_2_0)(
            file
        )

    def read() -> Any:
        if dtype.hasobject:
            raise FileError(
                "it holds pickled objects, which could run code and are never loaded. "
                "Save arrays with numpy.save, and sparse matrices with scipy.sparse.save_npz."
            )
        with opened() as file:
            return form.read_array(file, allow_pickle=False)

    return Item(shape, dense_size(shape, dtype.itemsize), read)
