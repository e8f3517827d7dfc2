"""Lengths and shrinkage of groups of entries: the columns of a 2-D array."""

import numpy as np

from .._arrays import Array
from .buffers import empty
from .compiler import COMPILED_SIZE, kernel
from .threads import in_parallel, ranges


@kernel
def _lengths(first: int, last: int, x: Array, out: Array) -> None:
    for start in range(first, last, 2048):  # in pieces that stay in the cache
        stop = min(start + 2048, last)
        piece = out[start:stop]
        piece[:] = 0
        for member in range(x.shape[0]):
            row = x[member, start:stop]
            for i in range(piece.size):
                piece[i] += np.float64(row[i].real) ** 2 + np.float64(row[i].imag) ** 2
        for i in range(piece.size):
            piece[i] = np.sqrt(piece[i])


@kernel
def _shrink(first: int, last: int, x: Array, lengths: Array, level: float, out: Array) -> None:
    sizes = lengths[first:last]
    for member in range(x.shape[0]):
        row, result = x[member, first:last], out[member, first:last]
        for i in range(sizes.size):
            result[i] = row[i] * (0.0 if sizes[i] <= level else (sizes[i] - level) / sizes[i])


def group_lengths(x: Array) -> Array:
    """The Euclidean length of each column, in double precision."""
    if x.size < COMPILED_SIZE:
        if len(x) == 1:
            return np.abs(x[0]).astype(float, copy=False)
        return np.sqrt(np.square(np.abs(x), dtype=float).sum(axis=0))
    out = empty(x.shape[1], np.dtype(float))
    in_parallel(_lengths, ranges(x.shape[1], x.size), np.ascontiguousarray(x), out)
    return out


def shrink_groups(x: Array, lengths: Array, level: float) -> Array:
    """Shorten each column by ``level``, or to zero if it is shorter than that."""
    if x.size < COMPILED_SIZE:
        factors = np.maximum(lengths - level, 0) / np.maximum(lengths, level or 1e-300)
        return (x * factors).astype(x.dtype, copy=False)
    out = empty(x.size, x.dtype).reshape(x.shape)
    in_parallel(_shrink, ranges(x.shape[1], x.size), np.ascontiguousarray(x), lengths, level, out)
    return out
