"""The stopping rule of ``solve``: it decides from evidence that the step has already computed."""

import math
import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._arrays import Array
from .._graph import Node, Vector
from .._operators.base import Operator
from .._operators.measures import Measured, inner, norm
from .._operators.scalars import Scalar, formula
from .._operators.state import ScalarMemory
from .._scheduler.rules import Rule
from .._scheduler.status import Status
from .certificates import Farkas, cleaned, farkas, is_ray
from .tolerance import Tolerance

# A Farkas vector is accepted at once if it excludes a ball this many times the size of x.
PROOF = 1e9
# Optimality residuals bound the error only up to conditioning, so they get a stricter tolerance.
_STRICTER = 0.1


@dataclass(frozen=True)
class Evidence:
    """Expressions for what a step knows. Each list has an entry for each dual block.

    Attributes
    ----------
    x, images
        The candidate, and its images.
    normals, points, pulled
        y_i, which is a normal or a subgradient at the point p_i; and the sum of A_i* y_i.
    residual
        With an objective: an element of its subdifferential, given the y_i.
    anchors
        Earlier values of x and of the y_i. If either drifts away, it shows where to.
    states
        For each block, the next value of its own memory.
    after
        A scalar that must be computed first, which keeps MPI exchanges in one order.
    """

    x: Operator
    images: list[Operator]
    normals: list[Operator]
    points: list[Operator]
    pulled: Operator
    after: Scalar
    residual: Operator | None = None
    anchors: list[Operator] = field(default_factory=list)
    states: list[Any] = field(default_factory=list)


class Record(NamedTuple):
    """What the judge carries from step to step."""

    status: str = ""
    violation: float = math.inf
    next_audit: int = 10
    least: float = math.inf  # the scaled distance when it last halved
    least_at: int = 0
    steepest: float = 0.0
    suspect: int = 0  # the block that failed the exact test last
    proof: tuple[Any, ...] = ((), 0.0, 0.0)  # the strongest Farkas vector: normals, gap, strength
    point: Any = None  # the candidate that passed
    duals: tuple[Array, ...] = ()  # with an objective, the latest y_i


class Judge(Rule):
    """Ends a stage with a verdict, or as stalled after ``patience`` steps without progress."""

    def __init__(
        self, tolerance: Tolerance, evidence: Evidence, patience: float, deadline: float
    ) -> None:
        self.tolerance, self.model = tolerance, tolerance.model
        self.evidence, self.patience, self.deadline = evidence, patience, deadline
        self.memory = ScalarMemory(tuple(Record()), "verdict")
        tolerance._least_length  # noqa: B018 (an exchange between ranks, so it cannot wait)

    def _trace(self, before: Vector, after: Vector) -> Node:
        e, graph = self.evidence, before.graph
        sizes: list[Scalar] = [norm(e.x)]
        for image, y, p in zip(e.images, e.normals, e.points, strict=True):
            # The normal at p bounds the set by a half-space, whose distance costs no projection.
            gap = formula("max(ratio({0}, {1}), 0.0)", inner(y, image - p), norm(y))
            sizes += gap, norm(image)
            sizes += [] if e.residual is None else [norm(image - p), norm(y)]
        sizes += [] if e.residual is None else [norm(e.residual), norm(e.pulled)]
        arrays = e.x, e.pulled, *e.images, *e.normals, *e.points, *e.anchors
        packed = (Measured("", _pack, *parts) for parts in (sizes, arrays, e.states))
        record = Measured("", self._decide, self.memory, _Counter(), e.after, *packed)._trace(
            before, None
        )
        graph.following[self.memory._trace(before, None)] = record
        graph.watch("violation", graph.formula("{0}[1]", record))
        return graph.formula("{0}[0]", record)

    def _decide(
        self,
        old: tuple[Any, ...],
        n: int,
        _: Any,
        sizes: tuple[float, ...],
        arrays: Any,
        states: Any,
    ) -> tuple[Any, ...]:
        record, model = Record(*old), self.model
        violation, distance, unmet = self._screen(sizes)
        if model.has_costs:
            record, optimal = self._optimality(record, sizes, states)
            record = record._replace(duals=arrays[2 + len(model.duals) : 2 + 2 * len(model.duals)])
            unmet |= not optimal
        late = time.perf_counter() >= self.deadline
        violation, distance, unmet, late = model.team.max([violation, distance, unmet, late])  # type: ignore[assignment]
        status: str = ""
        if not unmet:
            record, status = self._verify(record, arrays[0], arrays[2 : 2 + len(model.duals)])
        if distance < record.least / 2:
            record = record._replace(least=distance, least_at=n)
        if not status and n >= record.next_audit:
            record, status = self._audit(record, n, violation, arrays, states)
        return (status or (Status.TIME_LIMIT if late else ""), violation, *record[2:])

    def _screen(self, sizes: tuple[float, ...]) -> tuple[float, float, Any]:
        """From lower bounds: the worst relative and scaled distance, and whether one fails."""
        violation, distance, unmet = 0.0, 0.0, False
        stride = 4 if self.model.has_costs else 2
        for block, gap, size in zip(
            self.model.duals, sizes[1::stride], sizes[2::stride], strict=False
        ):
            if block.is_constraint and gap > self.tolerance.allowed(block, size, sizes[0]):
                violation = max(violation, gap / max(size, gap))
                distance, unmet = max(distance, gap / (block.norm or 1.0)), unmet or block.convex
        return violation, distance, unmet

    def _optimality(
        self, record: Record, sizes: tuple[float, ...], states: Any
    ) -> tuple[Record, bool]:
        model, tol = self.model, _STRICTER * self.tolerance.tol
        length, (residual, gradient) = max(sizes[0], 1e-3 * model.length), sizes[-2:]
        matched = True
        for k, block in enumerate(model.duals):
            _, size, mismatch, y = sizes[1 + 4 * k : 5 + 4 * k]
            limit = tol * max(size, 1e-3 * block.norm * length)
            matched &= (
                mismatch + block.uncertainty(states[k]) <= limit + _STRICTER * self.tolerance.atol
            )
            if not block.is_constraint:
                gradient = max(gradient, 0.1 * block.norm * y)
        gradient = model.team.max([max(gradient, length if model.is_projection else 0.0)])[0]
        steepest = max(record.steepest, min(max(gradient, residual), model.slope))
        stationary = residual <= tol * max(gradient, 1e-4 * steepest)
        return record._replace(steepest=steepest), matched and stationary

    def _verify(self, record: Record, x: Array, images: tuple[Array, ...]) -> tuple[Record, str]:
        model, failed = self.model, False
        length = model.space.norm(x.reshape(model.space.shape))
        for k in sorted(range(len(images)), key=lambda k: k != record.suspect):
            if model.duals[k].is_constraint:
                distance, allowed = self.tolerance.measure(model.duals[k], images[k], length)
                if failed := not distance <= allowed:
                    record = record._replace(suspect=k)
                    break
        if model.team.max([failed])[0]:
            return record, ""
        return record._replace(point=x), Status.CONVERGED

    def _audit(
        self, record: Record, n: int, violation: float, arrays: Any, states: Any
    ) -> tuple[Record, str]:
        """The tests that cost too much for every step."""
        model, count = self.model, len(self.model.duals)
        record = record._replace(next_audit=n + max(10, n // 10))
        idle = n - record.least_at
        x, pulled = (v.reshape(model.space.shape) for v in arrays[:2])
        anchors = arrays[2 + 3 * count :]
        if model.convex and model.has_costs and not model.is_projection and anchors and n >= 50:
            direction = x - anchors[0].reshape(x.shape)
            if is_ray(self.tolerance, x, direction):
                return record, Status.UNBOUNDED
        if model.convex and not model.has_costs and violation and idle >= 5:
            normals, points = (
                [
                    v.reshape(b.space.shape)
                    for b, v in zip(model.duals, arrays[2 + k * count :], strict=False)
                ]
                for k in (1, 2)
            )
            proofs = [farkas(model, x, normals, points, pulled)]
            if anchors and idle >= 20:
                proofs.append(self._from_drift(x, normals, points, anchors[1:], states))
            best = max(proofs, key=lambda proof: proof.strength)
            if best.strength > record.proof[2]:
                record = record._replace(
                    proof=(tuple(best.normals.values()), best.gap, best.strength)
                )
            if best.strength >= PROOF:
                return record, Status.INFEASIBLE
        hopeful = (model.has_costs and not violation) or idle <= max(self.patience, record.least_at)
        return record, "" if hopeful else Status.STALLED

    def _from_drift(
        self, x: Array, normals: list[Array], points: list[Array], anchors: Any, states: Any
    ) -> Farkas:
        model = self.model
        length = max(model.space.norm(x), model.length)
        pairs = [
            cleaned(block, y - old.reshape(y.shape), p, length, state)
            for block, y, old, p, state in zip(
                model.duals, normals, anchors, points, states, strict=True
            )
        ]
        pulled = 0 * x
        for block, (y, _) in zip(model.duals, pairs, strict=True):
            pulled += block.map.H(y).reshape(x.shape)
        return farkas(
            model, x, [y for y, _ in pairs], [p for _, p in pairs], model.team.sum_array(pulled)
        )


def _pack(*values: Any) -> tuple[Any, ...]:
    return values


class _Counter(Scalar):
    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        return x.graph.counter
