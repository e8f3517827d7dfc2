"""Functions that are sums over the entries. In a weighted space the sum is weighted too."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, as_array, retyped
from .._errors import SpaceError
from ..spaces import Space
from ._function import Function


def nonnegative_array(value: ArrayLike, what: str) -> Array:
    """One number or an array, with nothing below 0."""
    array = as_array(value, what, real=True).astype(float)
    if (array < 0).any():
        raise ValueError(f"{what} is negative ({array.min():g}). It must be at least 0.")
    return array


def doubled(x: Array) -> Array:
    """``x`` in double precision, where squares of single-precision numbers cannot overflow."""
    return x.astype(retyped(float, x.dtype.kind == "c"), copy=False)


def total(entries: Array, space: Space) -> float:
    """The sum of the entries, with the space's weights."""
    return float(space._weighted(entries).sum(dtype=float))


def at_most(size: Any, bound: Any, space: Space) -> Any:
    """Whether ``size <= bound``, but for rounding at the precision of the space."""
    return size <= bound + (1e-9 if space.dtype.char in "dD" else 1e-5) * np.abs(bound)


class Entrywise(Function):
    """sum phi_i(x_i). The weights of a space cancel in its prox, and ``lam`` may be an array."""

    _separable = True

    @abstractmethod
    def _values(self, x: Array) -> Array:
        """phi at each entry."""

    @abstractmethod
    def _proxes(self, x: Array, lam: Any) -> Array:
        """The prox of lam phi at each entry."""

    def _admitted(self, x: Array) -> Array:
        if self._real and x.dtype.kind == "c":
            raise SpaceError(f"{self!r} takes real points, but gets complex ones. Use real data.")
        return doubled(x)

    def value(self, x: Array, space: Space) -> float:
        return total(self._values(self._admitted(x)), space)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        return self._proxes(self._admitted(x), lam).astype(x.dtype, copy=False)


class Radial(Entrywise):
    """sum phi_i(|x_i|). ``_values`` and ``_proxes`` get the moduli; a prox keeps the phase."""

    def value(self, x: Array, space: Space) -> float:
        return total(self._values(np.abs(doubled(x))), space)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        z = doubled(x)
        return (np.sign(z) * self._proxes(np.abs(z), lam)).astype(x.dtype, copy=False)
