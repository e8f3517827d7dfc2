"""The stopping rule of ``solve``: it decides from evidence that the step has already computed."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._graph import Node, Vector
from .._operators.base import Operator
from .._operators.linear import I
from .._operators.measures import Measured, inner, norm
from .._operators.scalars import Scalar, formula
from .._operators.state import ScalarMemory
from .._scheduler.rules import Rule
from .._scheduler.status import Status
from .certificates import PROOF, Farkas, Prover, Snapshot
from .objective import is_ray
from .stage import Evidence
from .tolerance import Tolerance


class Record(NamedTuple):
    """What the judge carries from step to step."""

    status: str = ""
    violation: float = math.inf
    next_audit: int = 10
    least: float = math.inf  # the scaled distance, or the optimality residual, when it last halved
    progress_at: int = 0
    excess: float = math.inf  # the optimality residual at the last audit, over what is allowed
    steepest: float = 0.0
    suspect: int = 0  # the block that last failed the exact test
    next_test: int = 0
    proof: tuple[Any, ...] = tuple(Farkas())  # the strongest so far
    point: Any = None  # the candidate that passed or, with an objective, was last audited
    duals: tuple[Any, ...] = ()  # with an objective, the latest y_i


class Judge(Rule):
    """Ends a stage with a verdict, or as stalled after ``patience`` idle steps or ``budget``."""

    def __init__(
        self,
        tolerance: Tolerance,
        evidence: Evidence,
        patience: float,
        budget: float,
    ) -> None:
        self.tolerance, self.model, self.evidence = tolerance, tolerance.model, evidence
        self.limits, self.prover = (patience, budget), Prover(tolerance.model)
        self.memory = ScalarMemory(tuple(Record()), "verdict")

    def _trace(self, before: Vector, after: Vector) -> Node:
        e, graph = self.evidence, before.graph
        optimal = [] if e.residual is None else [norm(e.residual), norm(e.pulled), norm(e.x - I)]
        if e.residual is not None and not self.model.is_projection:
            optimal += [inner(e.residual, e.x), inner(e.pulled, e.x)]
        sizes = [_packed(norm(e.x), *optimal)]
        for image, y, p in zip(e.images, e.normals, e.points, strict=True):
            # The normal at p bounds the set by a half-space, whose distance costs no projection.
            gap = formula("max(ratio({0}, {1}), 0.0)", inner(y, image - p), norm(y))
            sizes.append(
                _packed(gap, norm(image), *([norm(image - p), norm(y)] if optimal else []))
            )
        lists = e.images, e.normals, e.points, e.anchors, e.states
        arrays = _packed(e.x, e.pulled, *(_packed(*parts) for parts in lists))
        decision = Measured("", self._decide, self.memory, _Counter(), e.after, arrays, *sizes)
        graph.following[self.memory._trace(before, None)] = record = decision._trace(before, None)
        graph.watch("violation", graph.formula("{0}[1]", record))
        return graph.formula("{0}[0]", record)

    def _decide(
        self, old: tuple[Any, ...], n: int, _: Any, arrays: Any, own: Any, *sizes: Any
    ) -> tuple[Any, ...]:
        record, model = Record(*old), self.model
        violation, distance = self._screen(own[0], sizes)
        excess = 0.0
        if model.has_costs:
            excess, steepest = self._optimality(record.steepest, own, sizes, arrays[-1])
            record = record._replace(steepest=steepest, duals=arrays[3])
        violation, distance, excess = model.team.max([violation, distance, excess])
        distance = excess if model.has_costs else distance
        if distance < record.least / 2:
            record = record._replace(least=distance, progress_at=n)
        status, due = "", n >= record.next_audit
        if not violation or not model.convex:
            # Residuals bound the error only up to conditioning, so x must also have come to rest.
            # If they pass with a wide margin, its last step is evidence enough.
            rests = (
                due
                and excess <= 1
                and self._moved(record, arrays[0]) <= 0.2 * self.tolerance.tol * own[0]
            )
            size = max(own[0], 1e-6 * model.length)
            is_short = not model.has_costs or own[3] <= self.tolerance.tol * size
            is_clear = excess <= 0.05 and n >= record.next_test
            if rests or (is_clear and not model.team.max([not is_short])[0]):
                record, status = self._verify(record, n, Snapshot(model, *arrays))
        if due and not status:
            record, status = self._audit(
                record._replace(excess=excess), n, violation, Snapshot(model, *arrays)
            )
        return (status, violation, *record[2:])

    def _moved(self, record: Record, x: Any) -> float:
        space = self.model.space
        if record.point is None:
            return math.inf
        return self.model.team.max([space.norm(x.reshape(space.shape) - record.point)])[0]

    def _screen(self, length: float, sizes: Any) -> tuple[float, float]:
        """From lower bounds: the worst relative and scaled distance of the terms that fail."""
        violation = distance = 0.0
        for block, (gap, size, *_) in zip(self.model.duals, sizes, strict=True):
            if block.is_constraint and gap > self.tolerance.allowed(block, size, length):
                violation = max(violation, gap / max(size, gap))
                distance = max(distance, gap / (block.norm or 1.0))
        return violation, distance

    def _optimality(
        self, steepest: float, own: Any, sizes: Any, states: Any
    ) -> tuple[float, float]:
        """The worst residual as a multiple of what is allowed, and the gradient's scale."""
        model, tol = self.model, self.tolerance.tol
        length, residual = max(own[0], 1e-3 * model.length), own[1]
        excess = pull = 0.0
        for block, (_, size, mismatch, y), state in zip(model.duals, sizes, states, strict=True):
            allowed = self.tolerance.atol + tol * max(size, 1e-3 * block.norm * length)
            excess = max(excess, _multiple(mismatch + block.uncertainty(state), allowed))
            if not block.is_constraint:
                pull = max(pull, 0.1 * block.norm * y)
        pull = model.team.max([pull])[0]
        gradient = max(own[2], pull, length if model.is_projection else 0.0)
        # At an unconstrained minimum the gradient vanishes, so it needs a floor. That must not
        # hide the weakest summand, as long as rounding does not.
        steepest = max(steepest, min(max(gradient, residual), model.slope))
        floor = max(1e-4 * min(steepest, model.least_slope), 1e-9 * steepest)
        excess = max(excess, _multiple(residual, tol * max(gradient, floor)))
        if not model.is_projection:
            # The duality gap. A large gradient across x, which a multiplier cancels, is no excuse.
            gap, value = map(abs, own[4:])
            excess = max(excess, _multiple(gap, 10 * tol * max(value, max(pull, floor) * own[0])))
        return excess, steepest

    def _verify(self, record: Record, n: int, now: Snapshot) -> tuple[Record, str]:
        """The exact test. It starts with the term that failed it last."""
        model, length = self.model, self.model.space.norm(now.x)
        excess = math.inf if self._has_run_off(length) else 0.0
        for k in sorted(range(len(model.duals)), key=lambda k: k != record.suspect):
            if model.duals[k].is_constraint and not excess:
                distance, allowed = self.tolerance.measure(model.duals[k], now.images[k], length)
                if not distance <= allowed:
                    excess = _multiple(distance, allowed) if distance > allowed else math.inf
                    record = record._replace(suspect=k)
        if excess := model.team.max([excess])[0]:
            # The test costs a projection, so the wider the miss, the later the next try.
            return record._replace(next_test=n + math.ceil(math.log10(min(excess, 1e4)))), ""
        return record._replace(point=now.x), Status.CONVERGED

    def _has_run_off(self, length: float) -> bool:
        """So far beyond the data, rounding alone can make a point seem to solve the problem."""
        return not self.model.has_costs and length > PROOF * self.tolerance.span

    def _audit(self, record: Record, n: int, violation: float, now: Snapshot) -> tuple[Record, str]:
        """The tests that cost too much for every step."""
        model, (patience, budget) = self.model, self.limits
        record = record._replace(next_audit=n + max(10, n // 10))
        idle = n - record.progress_at
        if model.has_costs:
            record = record._replace(point=now.x)
            may_fall = model.convex and not model.is_projection and n >= 30
            if may_fall and is_ray(model, now.x, now.x - now.anchors[0]):
                return record, Status.UNBOUNDED
        elif model.convex and violation and idle >= 5:
            proof, before = self.prover.best(now, use_drift=idle >= 20), Farkas(*record.proof)
            if proof.strength > 2 * max(before.strength, 1):
                record = record._replace(progress_at=n)
            if proof.strength > before.strength:
                record = record._replace(proof=tuple(proof))
            if proof.strength >= PROOF:
                return record, Status.INFEASIBLE
        is_noise = 0 < violation < 100 * np.finfo(model.space.dtype).eps
        patience = 20 if is_noise else max(patience, record.progress_at)
        stuck = n >= budget or n - record.progress_at > patience
        return record, Status.STALLED if stuck or self._has_run_off(model.space.norm(now.x)) else ""


def _multiple(value: float, allowed: float) -> float:
    return value / allowed if allowed else math.inf if value else 0.0


def _packed(*parts: Any) -> Scalar:
    return Measured("", _pack, *parts)


def _pack(*values: Any) -> tuple[Any, ...]:
    return values


class _Counter(Scalar):
    def _trace(self, x: Vector, direction: Operator | None) -> Node:
        return x.graph.counter
