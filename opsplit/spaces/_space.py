"""What every space has. The defaults are those of a Hilbert space."""

import copy
import hashlib
import math
from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._arrays import Array, Shape, as_array, as_shape, floating, retyped
from .._errors import ShapeError, SpaceError
from .._kernels.reductions import dot


class Space:
    """Arrays of one shape, with a norm and the pairing sum(weights * Re(conj(x) y)).

    Attributes
    ----------
    shape, dtype, weights
        ``weights`` is None if they are all 1.
    """

    # The exponent of the norm, and the gauge p of the duality map.
    _exponent = 2.0
    _gauge = 2.0
    # What was not declared, and so gives way to a neighbour: "shape", "geometry", "field".
    _open: frozenset[str] = frozenset()

    def __init__(
        self, shape: int | Iterable[int], dtype: DTypeLike = float, weights: ArrayLike | None = None
    ) -> None:
        self.shape: Shape = as_shape(shape)
        self.dtype = floating(np.dtype(dtype))
        self.weights = None if weights is None else _checked_weights(weights, self.shape)
        self._weights_key = (
            None if self.weights is None else hashlib.sha256(self.weights.data).digest()
        )

    @property
    def size(self) -> int:
        """The number of entries of a point."""
        return math.prod(self.shape)

    @property
    def is_hilbert(self) -> bool:
        """Whether the norm comes from the pairing."""
        return self._exponent == 2

    @property
    def dual(self) -> "Space":
        """The dual space, under the same pairing."""
        return self

    def element(self, source: Any) -> Array:
        """A new point from an array, a number, or a function or SymPy expression of the nodes."""
        if callable(source) or hasattr(source, "free_symbols"):
            source = self._sample(source)
        values = as_array(source, "the element", real=not self._is_complex)
        if values.ndim:
            self._fitted(values)
        return np.array(np.broadcast_to(values, self.shape), dtype=self.dtype, order="C")

    def inner(self, x: ArrayLike, y: ArrayLike) -> float:
        """The pairing: the weighted sum of Re(conj(x) y)."""
        return dot(self._fitted(x).ravel(), self._weighted(self._fitted(y)).ravel())

    def norm(self, x: ArrayLike) -> float:
        """The norm of ``x``."""
        with np.errstate(over="ignore"):
            square = self.inner(x, x)
        if 1e-280 < square < math.inf:
            return math.sqrt(square)
        peak = float(np.max(np.abs(x)))  # the squares left the range of a double
        if not 0 < peak < math.inf:
            return peak
        scaled = np.asarray(x) / peak
        return peak * math.sqrt(self.inner(scaled, scaled))

    def duality_map(self, x: ArrayLike) -> Array:
        """J(x), the gradient of |x|^p / p, where p is the space's gauge."""
        return self._fitted(x).copy()

    def bregman(self, x: ArrayLike, y: ArrayLike) -> float:
        """The Bregman distance |x|^p/q - <Jx, y> + |y|^p/p."""
        return self.norm(self._fitted(x) - self._fitted(y)) ** 2 / 2

    @property
    def _dual_smoothness(self) -> float:
        """The least C_q with |x - y|^q <= |x|^q - q <Jx, y> + C_q |y|^q in the dual space."""
        return 1.0

    @property
    def _hilbert(self) -> "Space":
        """The Hilbert space with the same pairing."""
        return self if self.is_hilbert else self._replace(_exponent=2.0, _gauge=2.0, _is_dual=False)

    @property
    def _is_complex(self) -> bool:
        return self.dtype.kind == "c"

    @property
    def _geometry(self) -> Hashable:
        """Equal for two spaces of one size exactly when their norms and pairings agree."""
        return round(self._exponent, 10), self._weights_key, None

    def _weighted(self, x: Array) -> Array:
        return x if self.weights is None else x * self.weights

    def _fitted(self, x: ArrayLike) -> Array:
        array = np.asarray(x)
        if array.shape != self.shape:
            if "shape" not in self._open or array.size != self.size:
                raise ShapeError(
                    f"the point has shape {array.shape}, but {self!r} has shape {self.shape}. "
                    "Reshape the point, or use another space."
                )
            array = array.reshape(self.shape)
        return array if array.dtype.kind in "fc" else array.astype(float)

    def _coordinates(self) -> tuple[Array, ...]:
        """What a function is sampled at: here the indices, from 0."""
        return tuple(np.indices(self.shape, dtype=float))

    def _sample(self, function: Any) -> Any:
        coordinates = self._coordinates()
        if hasattr(function, "free_symbols"):
            function = numeric(function, len(coordinates))
        try:
            return function(*coordinates)
        except (TypeError, ValueError):  # a function of numbers, such as math.sin
            return np.array(np.frompyfunc(function, len(coordinates), 1)(*coordinates).tolist())

    def _replace(self, **attributes: Any) -> Self:
        other = copy.copy(self)
        vars(other).update(attributes)
        return other

    def _typed(self, precision: DTypeLike, is_complex: bool | None = None) -> Self:
        """This space at another precision, and perhaps over the other field."""
        dtype = retyped(np.dtype(precision), self._is_complex if is_complex is None else is_complex)
        return self if dtype == self.dtype else self._replace(dtype=dtype)

    def _require_hilbert(self, who: str) -> None:
        if not self.is_hilbert:
            raise SpaceError(f"{who} needs a Hilbert space, but it is used in {self!r}.")

    def _require_unweighted(self, who: str) -> None:
        self._require_hilbert(who)
        if self.weights is not None:
            raise SpaceError(f"{who} needs an unweighted space, but it is used in {self!r}.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Space) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> Hashable:
        return self.shape, self.dtype, self._geometry


def numeric(expression: Any, count: int) -> Any:
    """A SymPy expression as a NumPy function of ``count`` arguments, in its symbols' name order."""
    import sympy

    if isinstance(expression, sympy.Lambda):
        return sympy.lambdify(expression.variables, expression.expr)
    symbols = sorted(expression.free_symbols, key=str)
    if len(symbols) not in (0, count):
        raise ValueError(
            f"{expression} has the symbols {symbols}, but {count} are needed. "
            "Substitute the others, or say which is which with sympy.Lambda."
        )
    return sympy.lambdify(symbols or [sympy.Dummy() for _ in range(count)], expression)


def _checked_weights(weights: ArrayLike, shape: Shape) -> Array | None:
    array = as_array(weights, "the space's weights", real=True).astype(float)
    if array.shape not in ((), shape):
        raise ShapeError(f"the weights have shape {array.shape}, but the space has shape {shape}.")
    if (array <= 0).any():
        raise ValueError(f"the space's weights must be positive, but one is {array.min():g}.")
    return None if (array == 1).all() else np.broadcast_to(array, shape).copy()
