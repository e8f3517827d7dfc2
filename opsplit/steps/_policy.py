"""The interface of step policies."""

import functools
import math
import numbers
from abc import ABC, abstractmethod
from typing import Any

from .._arrays import Array
from .._graph import Node, Vector
from .._graph.vector import evaluate
from .._operators.base import Operator
from .._operators.gradients import Residual
from .._operators.leaves import J
from .._operators.ranks import latest_exchange, team_in
from .._operators.scalars import Scalar
from ..spaces import Space


class Context:
    """What a policy sees of the step x - t d, where d = sum w_i A_i* J r_i.

    The arrays are read-only.

    Attributes
    ----------
    n
        The step's number, from 1.
    direction_norm
        |d|, which is not 0: without a direction, the policy is not asked.
    misfit
        sum w_i <J r_i, r_i>, which in a Hilbert space is sum w_i |r_i|^2. It is None if the
        direction is not made of residuals.
    memory
        A dict of numbers and arrays that the policy may keep. It is saved in checkpoints.
    """

    def __init__(
        self,
        site: "_Site",
        n: int,
        direction_norm: float,
        misfit: float | None,
        memory: dict[str, Any],
        values: tuple[Any, ...],
    ) -> None:
        self._site = site
        self._part_norms, self._values = values[: len(site.parts)], values[len(site.parts) :]
        if site.policy._needs_parts and site.team.size > 1:
            self._part_norms = sum(site.team.gather(self._part_norms), ())
        self.n, self.direction_norm, self.misfit, self.memory = n, direction_norm, misfit, memory

    @property
    def space(self) -> Space:
        """The space of x."""
        return self._site.space

    @property
    def point(self) -> Array:
        """The point at which the direction is taken."""
        return _frozen(self._values[0])

    @property
    def direction(self) -> Array:
        """d."""
        return _frozen(self._values[1])

    @property
    def residuals(self) -> tuple[Array, ...]:
        """The r_i. On several ranks, this rank's."""
        return tuple(map(_frozen, self._values[2::3]))

    @property
    def lipschitz(self) -> float | None:
        """A Lipschitz constant of the direction, such as |A|^2, if one is known."""
        return self._site.direction.properties.lipschitz

    def misfit_after(self, t: float) -> float:
        """The misfit at x - t d in a Hilbert space. All trials together apply each map once."""
        total, site = 0.0, self._site
        terms = site.residuals, site.targets, self._values[3::3], self._values[4::3], self._moves
        for residual, target, image, weight, move in zip(*terms, strict=True):
            gap = site.gaps[residual](image - t * move.reshape(image.shape))
            total += weight * target.norm(gap.reshape(target.shape)) ** target._gauge
        return site.team.sum([total])[0]

    @functools.cached_property
    def _moves(self) -> list[Array]:
        self.space._require_hilbert("a line search")
        return [residual.map(self._values[1]) for residual in self._site.residuals]


def _frozen(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


class Policy(Scalar, ABC):
    """A rule for the length of a step. Subclass it with ``size``.

    Examples
    --------
    >>> class Normalised(Policy):
    ...     def size(self, context):
    ...         return 1 / (context.n * context.direction_norm)
    >>> import opsplit as ops
    >>> ops.iterate(ops.I - Normalised() * ops.I, [4.0], max_iter=2).x
    array([2.5])
    """

    _needs_misfit = False
    _needs_arrays = True  # if not, the plan need not store them
    _needs_parts = False  # the norm of each w_i A_i* J r_i, which keeps adjoints from being shared

    @property
    def _reads_misfit(self) -> bool:
        return self._needs_misfit

    @abstractmethod
    def size(self, context: Context) -> float:
        """The step t."""

    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        if direction is None:
            raise TypeError(
                f"{self!r} must multiply a direction, as in {self!r} * A.H @ (I - P) @ A."
            )
        graph, d = x.graph, direction._at(x)
        key = "policy", id(self), d.node
        if key not in graph.traced:
            site = _Site(self, direction, x)
            memory = graph.cell(key, graph.constant(()))
            arrays = (site.point, d, *site.terms) if self._needs_arrays else ()
            known = graph.counter, d.norm(), site.misfit, memory
            if site.team.size == 1:
                pair = evaluate(graph, site.ask, *known, *site.parts, *arrays)
            else:
                values = latest_exchange(graph), *known, *site.parts, *arrays
                pair = graph.traced["exchange"] = evaluate(graph, site.ask_together, *values)
            graph.following[memory] = graph.formula("{0}[1]", pair)
            graph.traced[key] = graph.formula("{0}[0]", pair)
            graph.watch("step", graph.traced[key])
        return graph.traced[key]


class _Site:
    """One place where a policy is used."""

    def __init__(self, policy: Policy, direction: Operator, x: Vector) -> None:
        self.policy, self.direction, self.team = policy, direction, team_in(direction)
        self.residuals = direction._residuals() or []
        if policy._needs_misfit and not self.residuals and self.team.size == 1:
            raise TypeError(
                f"{policy!r} needs a direction made of residuals, such as A.H @ (I - P) @ A, but "
                f"it multiplies {direction!r:.80}. Use a number, NormFraction or BarzilaiBorwein."
            )
        signs = {r.weight._value > 0 for r in self.residuals if r.weight._value}
        if policy._reads_misfit and len(signs) > 1:
            raise TypeError(
                f"{policy!r} multiplies a difference, {direction!r:.80}, whose parts are no "
                "residuals. Keep it factored, as in A.H @ (I - P) @ A."
            )
        self.point = self.residuals[0].point._at(x) if self.residuals else x
        self.space = self.point.space
        self.terms: list[Any] = []
        self.parts: list[Node] = []
        self.targets: list[Space] = []
        self.gaps: dict[Residual, Any] = {}
        self.misfit: Node | None = None
        for residual in self.residuals:
            self._add(residual, x)

    def _add(self, residual: Residual, x: Vector) -> None:
        image = residual.map._at(residual.point._at(x))
        r, weight = residual.gap._at(image), residual.weight._trace(x, None)
        power = (
            r.inner(r)
            if r.space.is_hilbert
            else x.graph.formula("{0} ** {1}", r.norm(), r.space._gauge)
        )
        self.misfit = x.graph.formula("{0} + {1} * {2}", self.misfit or 0.0, weight, power)
        self.terms += r, image, weight
        if self.policy._needs_parts:
            part = residual.map.H._at(J._at(r)).norm()
            self.parts.append(x.graph.formula("abs({0}) * {1}", weight, part))
        self.targets.append(r.space)
        self.gaps[residual] = residual.gap._in(image.space)

    def ask_together(
        self, _: Any, n: int, length: float, misfit: float | None, *rest: Any
    ) -> tuple[float, tuple[Any, ...]]:
        """``ask``, with every rank's misfit and with rank 0's rounding of the length."""
        own = [0.0 if self.team.rank else length, misfit or 0.0, misfit is not None]
        length, misfit, is_known = self.team.sum(own)
        return self.ask(n, length, misfit if is_known else None, *rest)

    def ask(
        self, n: int, length: float, misfit: float | None, items: tuple[Any, ...], *values: Any
    ) -> tuple[float, tuple[Any, ...]]:
        """The step, and the policy's memory after it."""
        if not 0 < length < math.inf:
            return 0.0 * length, items
        memory = dict(items)
        size = self.policy.size(Context(self, n, length, misfit, memory, values))
        if not (isinstance(size, float | numbers.Real) and size >= 0):
            if misfit is not None and not math.isfinite(misfit):  # the run reports a divergence
                return math.nan, items
            raise ValueError(
                f"{self.policy!r} gave the step {size} at n = {n}. It must be a number that is "
                "at least 0."
            )
        return float(size), tuple(memory.items())
