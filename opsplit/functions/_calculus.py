"""Functions made from one function, whose prox costs one prox of that function."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, as_array, positive
from .._graph import Node, Vector
from .._operators.base import Operator
from .._operators.leaves import constant
from .._operators.linear import I, LinearMap
from ..spaces import Space
from ._entrywise import doubled
from ._function import Built, Function, prox
from ._gradient import GradientFormula
from ._linear import Linear
from ._squared_norm import SquaredNorm


class Translated(Built):
    """f(x - shift)."""

    def __init__(self, f: Function, shift: ArrayLike) -> None:
        self.shift = doubled(as_array(shift, "the shift"))
        super().__init__(f, shift=self.shift)

    def value(self, x: Array, space: Space) -> float:
        return self.function.value(x - self.shift, space)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        moved = self.function._guarded_prox(x - self.shift, lam, space)
        return (self.shift + moved).astype(x.dtype, copy=False)

    def _trace_hilbert_prox(self, x: Vector, lam: Node) -> Vector:
        shift = Vector.of(x.graph, self.shift, x.space)
        return shift + self.function._trace_prox(x - shift, lam, False)

    def _prox_in_banach(self, x: Array, lam: float, space: Space, bregman: bool) -> Array:
        if bregman:  # a Bregman distance changes under translation
            return super()._prox_in_banach(x, lam, space, bregman)
        moved = self.function._prox_in_banach(x - self.shift, lam, space, bregman)
        return (self.shift + moved).astype(x.dtype, copy=False)

    @property
    def gradient(self) -> Operator:
        inner = self.function.gradient
        return GradientFormula(self, inner @ (I - constant(self.shift)), inner)

    def _split(self) -> tuple[Function, LinearMap]:
        g, A = self.function._split()
        if A is I or self.space is None:
            return self, I
        return g.translated(A(np.broadcast_to(self.shift, self.space.shape))), A

    def _conjugate_value(self, y: Array, space: Space) -> float:
        return self.function._conjugate_value(y, space) + Linear(self.shift).value(y, space)

    def _conjugate_prox(self, x: Array, lam: float, space: Space) -> Array:
        return self.function._conjugate_prox(x - lam * self.shift, lam, space).astype(x.dtype)

    def __repr__(self) -> str:
        return f"{self.function._as_operand}.translated"


class Tilted(Built):
    """f(x) + <slope, x>."""

    def __init__(self, f: Function, slope: ArrayLike) -> None:
        self.slope = doubled(as_array(slope, "the slope"))
        self._added = Linear(self.slope)
        super().__init__(f, slope=self.slope)

    def value(self, x: Array, space: Space) -> float:
        return self._added.value(x, space) + self.function.value(x, space)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        moved = self.function._guarded_prox(x - lam * self.slope, lam, space)
        return moved.astype(x.dtype, copy=False)

    @property
    def gradient(self) -> Operator:
        return self.function.gradient + self._added.gradient

    def _conjugate_value(self, y: Array, space: Space) -> float:
        return self.function._conjugate_value(y - self.slope, space)

    def _conjugate_prox(self, x: Array, lam: float, space: Space) -> Array:
        moved = self.function._conjugate_prox(x - self.slope, lam, space)
        return (self.slope + moved).astype(x.dtype, copy=False)

    def __repr__(self) -> str:
        return f"{self.function._as_operand}.tilted"


class PlusQuadratic(Built):
    """f(x) + weight |x - center|^2 / 2."""

    def __init__(self, f: Function, weight: float, center: ArrayLike) -> None:
        self.weight = positive(weight, "the added quadratic's weight")
        self._added = SquaredNorm(self.weight, center)
        super().__init__(f, center=self._added.center)
        self.weak_convexity = max(f.weak_convexity - self.weight, 0.0)
        self.convex = self.weak_convexity == 0

    def value(self, x: Array, space: Space) -> float:
        return self._added.value(x, space) + self.function.value(x, space)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        pulled = self._added.prox(x, lam, space)
        return self.function._guarded_prox(pulled, lam / (1 + lam * self.weight), space)

    @property
    def gradient(self) -> Operator:
        return self.function.gradient + self._added.gradient

    def _conjugate_value(self, y: Array, space: Space) -> float:
        best = self.function._guarded_prox(
            self._added.center + doubled(y) / self.weight, 1 / self.weight, space
        )
        return space.inner(y, best) - self.value(best, space)

    def __repr__(self) -> str:
        return f"{self.function._as_operand}.plus_quadratic({self.weight:g})"


class Conjugate(Built):
    """y -> the supremum of <y, x> - f(x)."""

    def __init__(self, f: Function) -> None:
        if not f.convex:
            raise ValueError(
                f"{f!r} is not convex, so its prox does not give that of its conjugate. "
                "Take the conjugate of its convex envelope."
            )
        super().__init__(f)

    def value(self, x: Array, space: Space) -> float:
        if self._uses_norm:
            space._require_hilbert(f"the conjugate of {self.function!r}")
        return self.function._conjugate_value(x, space)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        return self.function._conjugate_prox(x, lam, space)

    def conjugate(self) -> Function:
        return self.function

    def _conjugate_value(self, y: Array, space: Space) -> float:
        return self.function.value(y, space)

    def _conjugate_prox(self, x: Array, lam: float, space: Space) -> Array:
        return self.function._guarded_prox(x, lam, space)

    def __repr__(self) -> str:
        return f"{self.function._as_operand}*"


class Envelope(Built):
    """x -> the least f(w) + |w - x|^2 / (2 lam)."""

    def __init__(self, f: Function, lam: float) -> None:
        super().__init__(f)
        self.lam, self._uses_norm = positive(lam, "the envelope's lam"), True
        bend = self.lam * f.weak_convexity
        self.weak_convexity = f.weak_convexity / (1 - bend) if bend < 1 else math.inf

    def value(self, x: Array, space: Space) -> float:
        space._require_hilbert("the Moreau envelope")
        w = self.function._guarded_prox(doubled(x), self.lam, space)
        return space.norm(w - x) ** 2 / (2 * self.lam) + self.function.value(w, space)

    def prox(self, x: Array, lam: float, space: Space) -> Array:
        both = self.lam + lam
        w = self.function._guarded_prox(x, both, space)
        return (self.lam / both * x + lam / both * w).astype(x.dtype, copy=False)

    @property
    def gradient(self) -> Operator:
        if not self.convex:
            return super().gradient
        return GradientFormula(self, (I - prox(self.function, self.lam)) / self.lam)

    def _conjugate_value(self, y: Array, space: Space) -> float:
        return self.lam * space.inner(y, y) / 2 + self.function._conjugate_value(y, space)

    def _conjugate_prox(self, x: Array, lam: float, space: Space) -> Array:
        share = 1 / (1 + lam * self.lam)
        return self.function._conjugate_prox(share * x, share * lam, space)

    def __repr__(self) -> str:
        return f"{self.function._as_operand}.envelope({self.lam:g})"
