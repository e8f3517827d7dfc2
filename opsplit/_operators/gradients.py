"""Recognition of A*(I - P)A as the gradient of a squared residual."""

import math
from dataclasses import dataclass, replace

from . import properties
from .base import Operator
from .linear import I, LinearMap
from .scalars import Number, Scalar

_ONE = Number(1.0)


@dataclass(frozen=True)
class Residual:
    """r = gap(map(point(x))), which enters a direction as weight * map*(J r)."""

    gap: Operator
    map: LinearMap = I
    point: Operator = I
    weight: Scalar = _ONE

    def weighted(self, factor: Scalar) -> "Residual":
        return replace(self, weight=factor * self.weight)


def _adjoint_run(factors: list[Operator], lead: list[LinearMap], start: int) -> bool:
    """Whether the adjoint of the product ``lead`` stands in ``factors`` at ``start``."""
    return factors[start : start + len(lead)] == [A.H for A in reversed(lead)]


def _leading_maps(factors: list[Operator]) -> list[LinearMap]:
    lead = []
    for factor in factors:
        if not isinstance(factor, LinearMap):
            break
        lead.append(factor)
    return lead


def _unscaled(factors: list[Operator]) -> tuple[float, list[Operator]]:
    """The factors that follow a nonlinear one, with the numbers among their maps taken out."""
    scale, plain = 1.0, list[Operator]()
    for k, factor in enumerate(factors):
        if not isinstance(factor, LinearMap):
            return scale, plain + factors[k:]
        number, parts = factor._factors()
        scale *= number
        plain += parts
    return scale, plain


def sandwich(factors: list[Operator]) -> tuple[Operator, LinearMap, float, Operator] | None:
    """Read a product as A* M (s A) B, and return M, A, s and B."""
    from .combinations import product

    lead = _leading_maps(factors)
    if len(lead) == len(factors):
        lead = lead[: len(lead) // 2]
    for start in range(len(lead), len(factors)) if lead else ():
        scale, rest = _unscaled(factors[start:])
        if scale != 0 and _adjoint_run(rest, lead, 0):
            A = product(rest[: len(lead)])
            assert isinstance(A, LinearMap)
            return product(factors[len(lead) : start]), A, scale, product(rest[len(lead) :])
    return None


def gradient_properties(factors: list[Operator]) -> properties.Properties | None:
    """If M is b-cocoercive, then A* M A is b/|A|^2-cocoercive."""
    match sandwich(factors):
        case (M, A, scale, point) if point is I and (constant := M.properties.cocoercive):
            square = (scale * A.norm()) ** 2
            gradient = properties.cocoercive(constant / square if square else math.inf)
            return properties.scaled(1 / scale, gradient)
    return None


def residuals(factors: list[Operator]) -> list[Residual] | None:
    """The residuals of a product."""
    from .combinations import product
    from .leaves import J

    if found := sandwich(factors):
        M, A, scale, point = found
        gap = product([factor for factor in M._factors()[1] if factor is not J])
        return [Residual(gap, scale * A if scale != 1 else A, point, Number(1 / scale))]
    lead = _leading_maps(factors)
    rest = factors[len(lead) :]
    first, *others = rest[1:] if rest[:1] == [J] else rest or [I]
    if lead:  # such as A*(A - b): whatever the adjoint is applied to
        return [Residual(product([first, *others]))] if rest else None
    found_in_first = first._residuals()
    if found_in_first is None:
        return None
    # The adjoint of a map s I has moved outwards as a number, and left no factor to match.
    scale, plain = _unscaled(others)
    if scale not in (0, 1) and all(r.point is I for r in found_in_first):
        return [
            Residual(r.gap, scale * r.map, product(plain), r.weight / scale) for r in found_in_first
        ]
    return [replace(r, point=product([r.point, *others])) for r in found_in_first]
