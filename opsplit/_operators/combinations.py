"""Multiples, sums, products and names, each with its rule of inference."""

import functools
import math
from collections.abc import Sequence
from typing import Any, TypeGuard

from .._graph import Vector
from .._graph.vector import combine
from ..spaces._inference import unify
from . import gradients, properties
from .base import Mention, Operator
from .expression import ATOM, PRODUCT, SUM
from .gradients import Residual
from .leaves import Constant
from .linear import Derived, I, LinearMap
from .properties import Properties
from .scalars import Along, Number, Scalar, as_scalar


class Around(Operator):
    """An operator built around another one. By default it behaves as that one does."""

    def __init__(self, inner: Operator) -> None:
        self.inner, self._parts = inner, (inner,)
        self.domain, self.codomain = inner.domain, inner.codomain
        self._keeps_space, self._binding = inner._keeps_space, inner._binding

    def _trace(self, x: Vector) -> Vector:
        return self.inner._at(x)

    def _infer(self) -> Properties:
        return self.inner.properties

    def _residuals(self) -> list[Residual] | None:
        return self.inner._residuals()

    def _text(self) -> str:
        return self.inner._name or self.inner._text()


class Named(Around):
    def __init__(self, inner: Operator, name: str) -> None:
        super().__init__(inner)
        self._name = name
        self._is_prox, self._is_bregman_projection = inner._is_prox, inner._is_bregman_projection

    def _factors(self) -> tuple[float, list[Operator]]:
        return self.inner._factors()


class Scaled(Around):
    def __init__(self, factor: Scalar, inner: Operator) -> None:
        super().__init__(inner)
        self.factor, self._parts, self._binding = factor, (factor, inner), PRODUCT

    def _trace(self, x: Vector) -> Vector:
        return self.factor._trace(x, self.inner) * self.inner._at(x)

    def _infer(self) -> Properties:
        value = self.factor._value
        return (
            properties.UNKNOWN if value is None else properties.scaled(value, self.inner.properties)
        )

    def _factors(self) -> tuple[float, list[Operator]]:
        if self.factor._value is None:
            return 1.0, [self]
        number, factors = self.inner._factors()
        return self.factor._value * number, factors

    def _residuals(self) -> list[Residual] | None:
        found = self.inner._residuals()
        return found and [residual.weighted(self.factor) for residual in found]

    def _text(self) -> str:
        if isinstance(self.factor, Number) and self.factor._value == -1:
            return f"-{self.inner._within(PRODUCT)}"
        factor = (
            self.factor._text() if isinstance(self.factor, Number) else self.factor._within(PRODUCT)
        )
        return f"{factor} {self.inner._within(PRODUCT)}"


class Sum(Operator):
    _binding = SUM

    def __init__(self, terms: Sequence[Operator]) -> None:
        self._parts: tuple[Operator, ...] = tuple(terms)
        for term in terms:
            self.domain = unify(
                term.domain, self.domain, Mention("the domain of", term), "that of the other terms"
            )
            self.codomain = unify(
                term.codomain,
                self.codomain,
                Mention("the value of", term),
                "that of the other terms",
            )
        self._keeps_space = any(term._keeps_space for term in _shaped(terms))
        if self._keeps_space:
            self.domain = self.codomain = unify(
                self.codomain, self.domain, Mention("the value of", self), "its argument"
            )
        # Moreau: what a prox leaves is the prox of the conjugate function.
        self._is_prox = self._is_gap and terms[1].inner._is_prox and self._in_hilbert_spaces  # type: ignore[attr-defined]

    @property
    def _is_gap(self) -> bool:
        """Whether this is I - T."""
        match self._parts:
            case (first, Scaled(factor=Number(_value=-1))):
                return first is I
        return False

    def _trace(self, x: Vector) -> Vector:
        shaped = _shaped(self._parts)
        values = {id(term): _weighted_value(term, x, x) for term in shaped}
        like = values[id(shaped[0])][1]
        return combine(
            values.get(id(term)) or _weighted_value(term, x, like) for term in self._parts
        )

    def _infer(self) -> Properties:
        return functools.reduce(properties.added, (term.properties for term in self._parts))

    def _residuals(self) -> list[Residual] | None:
        if self._is_gap:
            return [Residual(self)]
        found = [term._residuals() for term in self._parts]
        return None if None in found else [r for residuals in found for r in residuals or ()]

    def _text(self) -> str:
        return " + ".join(term._within(PRODUCT) for term in self._parts).replace("+ -", "- ")


def _shaped(terms: Sequence[Operator]) -> Sequence[Operator]:
    """The terms that give a sum its shape. A constant number fills whatever shape they give."""

    def is_number(term: Operator) -> bool:
        if isinstance(term, Scaled):
            return is_number(term.inner)
        return isinstance(term, Constant) and term.codomain is None

    return [term for term in terms if not is_number(term)] or terms


def _weighted_value(term: Operator, x: Vector, argument: Vector) -> tuple[Any, Vector]:
    """A term of a sum as a coefficient and a vector, so that it costs no pass of its own."""
    coefficient: Any = 1.0
    while isinstance(term, Scaled):
        factor = term.factor._trace(x, term.inner)
        coefficient = (
            factor if coefficient == 1 else x.graph.formula("{0} * {1}", coefficient, factor)
        )
        term = term.inner
    return coefficient, term._at(argument)


class Composition(Operator):
    _binding = PRODUCT

    def __init__(self, factors: Sequence[Operator]) -> None:
        self._parts: tuple[Operator, ...] = tuple(factors)
        self._keeps_space = True
        for factor in reversed(factors):
            between = unify(
                factor.domain,
                self.codomain,
                Mention("the domain of", factor),
                "what it is applied to",
            )
            if self._keeps_space:
                self.domain = between
            self.codomain = between if factor._keeps_space else factor.codomain
            self._keeps_space &= factor._keeps_space

    def _trace(self, x: Vector) -> Vector:
        for factor in reversed(self._parts):
            x = factor._at(x)
        return x

    def _factors(self) -> tuple[float, list[Operator]]:
        scale, factors = 1.0, list[Operator]()
        for part in self._parts:
            number, inner = part._factors()
            if number == 1 or all(isinstance(factor, LinearMap) for factor in factors):
                scale, factors = scale * number, factors + inner
            else:  # a number cannot pass a nonlinear factor
                factors.append(part)
        return scale, factors

    def _infer(self) -> Properties:
        scale, factors = self._factors()
        if gradient := gradients.gradient_properties(factors):
            return properties.scaled(scale, gradient)
        return functools.reduce(properties.composed, (part.properties for part in self._parts))

    def _residuals(self) -> list[Residual] | None:
        scale, factors = self._factors()
        found = gradients.residuals(factors)
        return found and [residual.weighted(Number(scale)) for residual in found]

    def _text(self) -> str:
        return " ".join(part._within(ATOM) for part in self._parts)


class _NamedMap(Named, Derived):
    inner: LinearMap

    def _adjoint(self) -> LinearMap:
        return _Transposed(self)

    def norm(self) -> float:
        return self.inner.norm()

    def _explicit(self) -> Any:
        return self.inner._explicit()


class _Transposed(Around, Derived):
    """The adjoint of a named map, printed with that name."""

    def __init__(self, A: _NamedMap) -> None:
        super().__init__(A.inner.H)
        self._parts, self._binding = (A,), ATOM

    def norm(self) -> float:
        return self.H.norm()

    def _factors(self) -> tuple[float, list[Operator]]:
        return self.inner._factors()

    def _text(self) -> str:
        return f"{self._parts[0]._name}*"


class _ScaledMap(Scaled, Derived):
    inner: LinearMap

    def _adjoint(self) -> LinearMap:
        return _ScaledMap(self.factor, self.inner.H)

    def norm(self) -> float:
        return abs(self.factor._value or 0.0) * self.inner.norm()

    def _explicit(self) -> Any:
        matrix = self.inner._explicit()
        return None if matrix is None else self.factor._value * matrix


class _MapSum(Sum, Derived):
    _parts: tuple[LinearMap, ...]

    def _adjoint(self) -> LinearMap:
        return _MapSum([term.H for term in self._parts])

    def norm(self) -> float:
        return sum(term.norm() for term in self._parts) if self.domain is None else super().norm()


class _MapProduct(Composition, Derived):
    _parts: tuple[LinearMap, ...]

    def __init__(self, factors: Sequence[Operator]) -> None:
        super().__init__(factors)
        self._chain_fields(factors)

    def _adjoint(self) -> LinearMap:
        return _MapProduct([factor.H for factor in reversed(self._parts)])

    def norm(self) -> float:
        return math.prod(A.norm() for A in self._parts) if self.domain is None else super().norm()


def named(T: Operator, name: str) -> Operator:
    return _NamedMap(T, name) if isinstance(T, LinearMap) else Named(T, name)


def scale(parameter: Any, T: Operator) -> Operator:
    factor = as_scalar(parameter, "what multiplies an operator")
    if isinstance(factor, Number) and isinstance(T, Scaled) and isinstance(T.factor, Number):
        factor, T = Number(factor._value * T.factor._value), T.inner
    if isinstance(factor, Number) and factor._value == 1:
        return T
    linear = isinstance(T, LinearMap) and factor._value is not None
    return _ScaledMap(factor, T) if linear else Scaled(factor, T)


def add(S: Operator, T: Operator) -> Operator:
    terms = [*S._parts, T] if isinstance(S, Sum) and not (S._is_gap and T._residuals()) else [S, T]
    return _MapSum(terms) if all(isinstance(term, LinearMap) for term in terms) else Sum(terms)


def product(factors: Sequence[Operator]) -> Operator:
    """The factors applied from last to first, just as they stand."""
    flat = [
        part
        for factor in factors
        for part in (factor._parts if isinstance(factor, Composition) else [factor])
        if part is not I
    ]
    if len(flat) <= 1:
        return flat[0] if flat else I
    linear = all(isinstance(factor, LinearMap) for factor in flat)
    return _MapProduct(flat) if linear else Composition(flat)


def _is_movable_multiple(T: Operator) -> TypeGuard[Scaled]:
    """A factor that is measured at its operator's argument stays there, but for that of c * A.H."""
    if not isinstance(T, Scaled):
        return False
    is_measured = any(isinstance(part, Operator | Along) for part in T.factor._walk())
    return not is_measured or (isinstance(T.inner, LinearMap) and T.inner.domain is not None)


def compose(S: Operator, T: Operator) -> Operator:
    # A multiple moves outwards, so that a step policy sees the whole direction that it scales.
    if _is_movable_multiple(S):
        return scale(S.factor, compose(S.inner, T))
    if isinstance(S, LinearMap) and _is_movable_multiple(T):
        return scale(T.factor, compose(S, T.inner))
    return product([S, T])
