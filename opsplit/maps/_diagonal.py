"""Entrywise multiplication."""

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, as_array
from .._operators.linear import LinearMap
from ..spaces._inference import of_map


class Diagonal(LinearMap):
    """Multiplication by an array, entry by entry.

    Examples
    --------
    >>> Diagonal([2, 3])([1, 1])
    array([2., 3.])
    """

    _trusted = _takes_complex = True
    _label = "W"

    def __init__(self, values: ArrayLike) -> None:
        self._values = as_array(values, "the diagonal")
        space = of_map(self._values.shape, self._values.dtype)
        super().__init__(space, space)

    def forward(self, x: Array) -> Array:
        return self._values * x

    def backward(self, y: Array) -> Array:
        return self._values.conj() * y

    def _known_norm(self) -> float:
        return float(np.abs(self._values.astype(np.result_type(self._values, float))).max())
