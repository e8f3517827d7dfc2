"""HDF5 files, and MATLAB's version 7.3, which is HDF5 with the axes reversed."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array
from .._extras import require
from ._contents import FileError, Item, dense_size, sparse_size, take
from ._matlab import spelled, subscripts, variable_of

_NUMERIC = {"double", "single", "logical"}
_NUMERIC |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}


def hdf5(path: Path, name: str | None, limit: float) -> Any:
    h5py = require("h5py", "reading an HDF5 file")
    items = {}

    def visit(key: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and node.shape is not None and _is_numeric(node):
            size = dense_size(node.shape, node.dtype.itemsize)
            items[key] = Item(node.shape, size, partial(_values, node))

    with h5py.File(path, "r") as file:
        file.visititems(visit)
        key = name and name.strip("/")
        if key and key not in items:
            key = key.replace(".", "/") if key.replace(".", "/") in items else key
            # A second name for a dataset is not visited.
            if key not in items and (node := file.get(key)) is not None and node.file == file:
                visit(key, node)
        return take(items, key, limit)


def matlab_hdf5(path: Path, name: str | None, limit: float) -> Any:
    h5py = require("h5py", "reading a MATLAB 7.3 file")
    name = name and name.replace(" ", "")
    with h5py.File(path, "r") as file:
        variables = [key for key in file if not key.startswith("#")]
        wanted = [variable_of(name)] if variable_of(name) in variables else variables
        found = (pair for each in wanted for pair in _items(each, file[each], limit))
        return take({spelled(key, name): item for key, item in found}, name, limit)


def _is_numeric(dataset: Any) -> bool:
    return dataset.dtype.kind in "biufc" or dataset.dtype.names == ("real", "imag")


def _values(dataset: Any) -> Array:
    if dataset.external:
        raise FileError(f"{dataset.name} is kept in other files. Copy it in with h5repack.")
    values = np.asarray(dataset[()])
    if not values.dtype.names:
        return values
    joined = values["real"].astype(np.result_type(values["real"], np.complex64))
    joined.imag = values["imag"]
    return joined


def _class_of(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else kind


def _items(name: str, node: Any, limit: float) -> Iterator[tuple[str, Item]]:
    kind, is_group = _class_of(node), hasattr(node, "keys")
    if "MATLAB_sparse" in node.attrs:
        shape = (int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1)
        size = sparse_size(shape, max(len(node.get(part, ())) for part in ("data", "ir")))
        yield name, Item(shape, size, partial(_sparse, node, shape))
    elif node.attrs.get("MATLAB_empty"):
        if kind in _NUMERIC:
            yield name, Item((0, 0), 0, partial(np.empty, (0, 0)))
    elif kind in _NUMERIC and not is_group:
        size = dense_size(node.shape, node.dtype.itemsize)
        yield name, Item(node.shape[::-1], size, partial(_dense, node))
    elif kind == "cell":
        for place, part in _referred(node, limit):
            yield from _items(f"{name}{{{place}}}", part, limit)
    elif kind == "struct" and is_group:
        for field, child in node.items():
            if _class_of(child):
                yield from _items(f"{name}.{field}", child, limit)
            else:  # a field of a struct array refers to its value in each element
                for place, part in _referred(child, limit):
                    yield from _items(f"{name}({place}).{field}", part, limit)


def _referred(node: Any, limit: float) -> Iterator[tuple[str, Any]]:
    table = Item(node.shape, dense_size(node.shape), partial(_values, node))
    references = take({"": table}, None, limit).T
    for place, index in subscripts(references.shape):
        yield place, node.file[references[index]]


def _dense(node: Any) -> Array:
    values = _values(node).T
    return values.astype(bool) if _class_of(node) == "logical" else values


def _sparse(node: Any, shape: tuple[int, int]) -> Any:
    from scipy.sparse import csc_array

    if "data" not in node:
        return csc_array(shape)
    values, rows, starts = (_values(node[part]).ravel() for part in ("data", "ir", "jc"))
    values = values.astype(bool) if _class_of(node) == "logical" else values
    return csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape=shape)
