"""Threaded products with a matrix in compressed rows, and with its adjoint."""

import itertools
from typing import Any

import numpy as np

from .._arrays import Array, floating
from .buffers import empty
from .compiler import kernel
from .threads import in_parallel, ranges


@kernel
def _gather(
    first: int, last: int, starts: Array, columns: Array, values: Array, x: Array, out: Array
) -> None:
    zero = x[0] * 0 * values[0]
    for row in range(first, last):
        where = columns[starts[row] : starts[row + 1]]
        entries = values[starts[row] : starts[row + 1]]
        total = zero
        for k in range(where.size):
            total += entries[k] * x[where[k]]
        out[row] = total


@kernel
def _scatter(
    first: int, last: int, out: Array, starts: Array, columns: Array, values: Array, y: Array
) -> None:
    out[:] = 0
    for row in range(first, last):
        factor = y[row]
        if factor != 0:  # most residuals of an inequality are zero
            where = columns[starts[row] : starts[row + 1]]
            entries = values[starts[row] : starts[row + 1]]
            for k in range(where.size):
                out[where[k]] += np.conj(entries[k]) * factor


class CompactRows:
    """A copy of a CSR matrix in the narrowest types that hold it exactly.

    The products are bound by memory traffic, so narrow types make them faster. The adjoint
    scatters from the same arrays: no transposed copy is made.
    """

    def __init__(self, matrix: Any) -> None:
        self.shape: tuple[int, int] = matrix.shape
        self.starts = matrix.indptr.astype(np.int64)
        self.columns = matrix.indices.astype(np.uint16 if self.shape[1] <= 2**16 else np.uint32)
        self.values = _narrowed(matrix.data)

    def _parts(self) -> list[tuple[int, int]]:
        cuts = [np.searchsorted(self.starts, first) for first, _ in ranges(self.values.size)]
        return list(itertools.pairwise([*map(int, cuts), self.shape[0]]))

    def times(self, x: Array) -> Array:
        out = empty(self.shape[0], x.dtype)
        in_parallel(_gather, self._parts(), self.starts, self.columns, self.values, x, out)
        return out

    def adjoint_times(self, y: Array) -> Array:
        parts = [(*rows, empty(self.shape[1], y.dtype)) for rows in self._parts()]
        in_parallel(_scatter, parts, self.starts, self.columns, self.values, y)
        total = parts[0][2]
        for *_, share in parts[1:]:
            total += share
        return total


def _narrowed(values: Array) -> Array:
    single = np.complex64 if values.dtype.kind == "c" else np.float32
    with np.errstate(over="ignore"):
        if values.dtype != single and np.array_equal(values[:256].astype(single), values[:256]):
            narrow = values.astype(single)
            if np.array_equal(narrow, values):
                return narrow
    return values.astype(floating(values.dtype))
