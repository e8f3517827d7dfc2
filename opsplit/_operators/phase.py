"""Complex multiples of a linear map. Scalars in expressions are real, so the phase is a map."""

import cmath
from typing import Any

from .._arrays import Array
from .._errors import SpaceError
from ..spaces import Space
from .fields import is_real
from .linear import LinearMap


class _Phase(LinearMap):
    _trusted = True

    def __init__(self, value: complex, space: Space) -> None:
        super().__init__(space, space, norm=1.0)
        self.value, self._label = value, f"({value:.4g})"

    def forward(self, x: Array) -> Array:
        return self.value * x

    def backward(self, y: Array) -> Array:
        return self.value.conjugate() * y


def complex_multiple(factor: complex, A: LinearMap) -> Any:
    if factor.imag == 0:
        return factor.real * A
    if not cmath.isfinite(factor):
        raise ValueError(f"what multiplies {A!r} must be finite, not {factor}.")
    space = A._spaces[1]
    if is_real(space):
        raise SpaceError(
            f"{factor} times {A!r} has complex values, but the codomain is the real {space!r}. "
            "Declare a complex one."
        )
    return abs(factor) * (_Phase(factor / abs(factor), space._typed(space.dtype, True)) @ A)
