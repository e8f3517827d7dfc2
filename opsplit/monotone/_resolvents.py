"""Resolvents and anti-resolvents, as operators."""

from typing import Any

from .._arrays import Array
from .._graph import Vector
from .._operators.base import Operator
from .._operators.expression import PRODUCT
from .._operators.leaves import J
from .._operators.properties import UNKNOWN, Properties, added, scaled
from .._operators.resolvent import Resolvent
from .._operators.scalars import Checked, Parameter
from ..spaces import Space
from ._monotone import Continuous, as_monotone


class MonotoneResolvent(Resolvent):
    """Firmly nonexpansive in a Hilbert space, but in general the prox of no function."""

    lam: Checked

    def __init__(self, M: Any, lam: Parameter, bregman: bool) -> None:
        super().__init__(as_monotone(M), Checked("lam", lam, printed=False), bregman)
        self._is_prox = False

    def _text(self) -> str:
        lam = "" if self.lam._value == 1 else f"{self.lam._within(PRODUCT)} "
        return f"{'bregman_resolvent' if self.bregman else 'resolvent'}[{lam}{self.entry!r}]"


class AntiResolvent(Operator):
    def __init__(self, B: Any, lam: Parameter) -> None:
        self.B, self.lam = Continuous(B), Checked("lam", lam, printed=False)
        self._parts = (self.lam,)
        self.domain = self.codomain = self.B.space

    def _trace(self, x: Vector) -> Vector:
        x = x.settled()
        value = x.call(self._value_at, x.space, space=x.space.dual)
        return J._at(J._at(x) - self.lam._trace(x, None) * value)

    def _value_at(self, x: Array, space: Space) -> Array:
        return self.B._values(space)(x)

    def _infer(self) -> Properties:
        if self.lam._value is None:
            return UNKNOWN
        return added(Properties(1.0, 1.0), scaled(-self.lam._value, self.B.operator.properties))

    def _text(self) -> str:
        lam = "" if self.lam._value == 1 else f"{self.lam._within(PRODUCT)} "
        return f"anti_resolvent[{lam}{self.B!r}]"


def resolvent(M: Any, lam: Parameter = 1) -> Operator:
    """The metric resolvent: x -> the w with 0 in J(w - x) + lam M(w).

    ``M`` is a :class:`Monotone`, or a continuous monotone operator given as an expression, a
    function or a matrix.

    Examples
    --------
    >>> resolvent([[0, 1], [-1, 0]])([2, 0])
    array([1., 1.])
    """
    return MonotoneResolvent(M, lam, bregman=False)


def bregman_resolvent(M: Any, lam: Parameter = 1) -> Operator:
    """The Bregman resolvent: x -> the w with Jx in Jw + lam M(w).

    It is Bregman firmly nonexpansive, so the Banach methods take it in ``fixed_points``.
    """
    return MonotoneResolvent(M, lam, bregman=True)


def anti_resolvent(B: Any, lam: Parameter = 1) -> Operator:
    """x -> J^-1(Jx - lam Bx), whose fixed points are the zeros of B.

    It is Bregman firmly nonexpansive exactly if lam B is Bregman inverse strongly monotone. In a
    Hilbert space that means that B is lam-cocoercive.

    Examples
    --------
    >>> anti_resolvent(lambda x: x - 1, 0.5)([3, 1])
    array([2., 1.])
    """
    return AntiResolvent(B, lam)
