"""The table of a kernel's values, in the cheapest form that reproduces them.

A table is given by ``entries(rows, columns)``, a function of two index arrays that broadcast.
"""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from .._arrays import Array

Entries = Callable[[Array, Array], Array]

_AT_ONCE = 2**18  # how many entries are evaluated together, and the most that are simply stored
_LEAF = 128**2  # a block of a larger table is not split below this
_RANK = 40
_GRID = 2000  # a compressed form is compared with the kernel on a grid with so many lines
_TOLERANCE = 1e-11  # of the kernel's largest value


class Table(Protocol):
    route: str

    def times(self, x: Array, transposed: bool) -> Array:
        """The product with the table or with its transpose."""


class Blocks:
    """Rectangles, each stored as a product of matrices. What none of them covers is 0."""

    def __init__(
        self, shape: tuple[int, int], blocks: list[tuple[range, range, list[Array]]], route: str
    ) -> None:
        self.shape, self.route = shape, route
        self.blocks = [
            (slice(rows.start, rows.stop), slice(columns.start, columns.stop), factors)
            for rows, columns, factors in blocks
            if factors[0].size
        ]
        self.dtype = np.result_type(float, *{f.dtype for *_, fs in blocks for f in fs})

    def times(self, x: Array, transposed: bool) -> Array:
        y = np.zeros(self.shape[transposed], np.result_type(x, self.dtype))
        for rows, columns, factors in self.blocks:
            part = x[rows if transposed else columns]
            for factor in factors if transposed else factors[::-1]:
                part = part @ factor if transposed else factor @ part
            y[columns if transposed else rows] += part
        return y


class Toeplitz:
    """A table that is constant along each diagonal. Its products are fast Fourier transforms."""

    route = "convolution"

    def __init__(self, shape: tuple[int, int], diagonals: Array) -> None:
        from scipy.fft import next_fast_len

        self.shape, self.length = shape, next_fast_len(len(diagonals), real=True)
        self.is_real = diagonals.dtype.kind != "c"
        transform = np.fft.rfft if self.is_real else np.fft.fft
        self.spectra = [transform(d, self.length) for d in (diagonals, diagonals[::-1])]

    def times(self, x: Array, transposed: bool) -> Array:
        if self.is_real and x.dtype.kind == "c":
            return self.times(x.real, transposed) + 1j * self.times(x.imag, transposed)
        there, back = (np.fft.rfft, np.fft.irfft) if self.is_real else (np.fft.fft, np.fft.ifft)
        y = back(there(x, self.length) * self.spectra[transposed], self.length)
        return y[len(x) - 1 : len(x) - 1 + self.shape[transposed]]


class Streamed:
    """A table that is evaluated anew for each product, a few rows at a time."""

    route = "direct"

    def __init__(self, shape: tuple[int, int], entries: Entries) -> None:
        self.shape, self.entries = shape, entries

    def times(self, x: Array, transposed: bool) -> Array:
        columns = np.arange(self.shape[1])
        strips = _strips(np.arange(self.shape[0]), len(columns))
        if transposed:
            return sum((x[i] @ self.entries(i[:, None], columns) for i in strips), np.zeros(()))
        return np.concatenate([self.entries(i[:, None], columns) @ x for i in strips])


def _strips(rows: Array, width: int) -> Iterator[Array]:
    height = max(_AT_ONCE // width, 1)
    return (rows[k : k + height] for k in range(0, len(rows), height))


def _spread(indices: range) -> Array:
    """A sample that crowds towards both ends, where a neighbouring singularity shows."""
    last = len(indices) - 1
    near = np.geomspace(1, max(last / 8, 1), 20) - 1
    places = np.concatenate([near, last - near, last * (1 - np.cos(np.linspace(0, np.pi, 48))) / 2])
    return indices.start + np.unique(places.round().astype(int))


class _Compressor:
    def __init__(self, shape: tuple[int, int], entries: Entries) -> None:
        self.shape, self.entries = shape, entries
        self.strides = [-(-length // _GRID) for length in shape]
        rows, columns = (_spread(range(length)) for length in shape)
        self.peak = float(np.abs(entries(rows[:, None], columns)).max())

    def agrees(self, rows: range, columns: range, guess: Callable[[Array, Array], Array]) -> bool:
        """Whether ``guess`` matches on some whole rows, some whole columns and the grid."""
        i, j = np.arange(rows.start, rows.stop), np.arange(columns.start, columns.stop)
        few_i, few_j = (
            k[(np.array([0, 0.29, 0.62, 1]) * (len(k) - 1)).astype(int)] for k in (i, j)
        )
        probes = (few_i, j), (i, few_j), (i[:: self.strides[0]], j[:: self.strides[1]])
        return all(
            np.abs(guess(strip, across) - self.entries(strip[:, None], across)).max()
            <= _TOLERANCE * self.peak
            for down, across in probes
            for strip in _strips(down, len(across))
        )

    def factors(self, rows: range, columns: range) -> list[Array] | None:
        """Two thin factors, from Gaussian elimination with complete pivoting on a sample."""
        i, j = _spread(rows), _spread(columns)
        rest = np.array(self.entries(i[:, None], j))
        self.peak = max(self.peak, float(np.abs(rest).max()))
        pivots: list[tuple[int, int]] = []
        while (sizes := np.abs(rest)).max() > _TOLERANCE / 300 * self.peak:
            if len(pivots) == _RANK:
                return None
            a, b = divmod(int(sizes.argmax()), len(j))
            pivots.append((i[a], j[b]))
            rest -= np.outer(rest[:, b], rest[a] / rest[a, b])
        left = np.zeros((len(pivots), len(rows)), rest.dtype)
        right = np.zeros((len(pivots), len(columns)), rest.dtype)
        down, across = np.arange(rows.start, rows.stop), np.arange(columns.start, columns.stop)
        for k, (row, column) in enumerate(pivots):
            a, b = row - rows.start, column - columns.start
            left[k] = self.entries(down, np.array([column])) - right[:k, b] @ left[:k]
            right[k] = self.entries(np.array([row]), across) - left[:k, a] @ right[:k]
            right[k] /= right[k, b] or np.inf

        def guess(i: Array, j: Array) -> Array:
            return left[:, i - rows.start].T @ right[:, j - columns.start]

        return [left.T, right] if self.agrees(rows, columns, guess) else None

    def toeplitz(self) -> Toeplitz | None:
        (m, n), first = self.shape, np.zeros(1, int)
        above, below = self.entries(first, np.arange(n)), self.entries(np.arange(m), first)
        diagonals = np.concatenate([above[:0:-1], below])
        if self.agrees(range(m), range(n), lambda i, j: diagonals[i[:, None] - j + n - 1]):
            return Toeplitz(self.shape, diagonals)
        return None

    def hierarchy(self) -> Blocks | None:
        """Quarter the blocks that have no thin factors, provided that they lie along a curve."""
        blocks, rough = [], [(range(self.shape[0]), range(self.shape[1]))]
        allowed = 4
        while rough:
            quarters = [(i, j) for r, c in rough for i in _halves(r) for j in _halves(c)]
            rough, allowed = [], 2 * allowed
            for rows, columns in quarters:
                if len(rows) * len(columns) <= _LEAF:
                    whole = self.entries(np.array(rows)[:, None], np.array(columns))
                    blocks.append((rows, columns, [np.array(whole)]))
                elif factors := self.factors(rows, columns):
                    blocks.append((rows, columns, factors))
                else:
                    rough.append((rows, columns))
                if len(rough) > allowed:
                    return None
        return Blocks(self.shape, blocks, "hierarchical")


def _halves(indices: range) -> list[range]:
    middle = len(indices) // 2
    return [indices[:middle], indices[middle:]] if middle else [indices]


def tabulated(shape: tuple[int, int], entries: Entries, compress: bool) -> Table:
    """The table: stored if it is small, else compressed if that is allowed and possible."""
    rows, columns = range(shape[0]), range(shape[1])
    if shape[0] * shape[1] <= _AT_ONCE:
        whole = np.array(entries(np.array(rows)[:, None], np.array(columns)), order="C")
        return Blocks(shape, [(rows, columns, [whole])], "stored")
    compressor = _Compressor(shape, entries)  # this also shows a faulty kernel at once
    if not compress:
        return Streamed(shape, entries)
    if factors := compressor.factors(rows, columns):
        return Blocks(shape, [(rows, columns, factors)], "separable")
    return compressor.toeplitz() or compressor.hierarchy() or Streamed(shape, entries)
