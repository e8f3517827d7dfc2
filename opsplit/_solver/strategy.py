"""Which methods run, in which order."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._operators.linear import tally
from .._scheduler.checkpoint import Checkpoint
from .._scheduler.loop import Callback, drive
from .._scheduler.progress import Progress
from .._scheduler.scheduler import Scheduler, State
from .._scheduler.status import Status
from .judge import Judge, Record
from .model import Model
from .primal_dual import primal_dual
from .quasi_newton import quasi_newton
from .scaling import Scaling, by_norms, can_equilibrate, equilibrated
from .stage import Stage
from .tolerance import Tolerance

METHODS = "auto", "primal-dual", "quasi-newton"
# A Farkas vector of this strength is accepted once a whole stage has failed to refute it.
_LATE_PROOF = 1e6


class _Outcome(NamedTuple):
    status: str
    x: Any
    duals: Any
    proof: tuple[Any, ...]
    reason: str
    iterations: int
    applications: int
    history: dict[str, Array]


@dataclass
class Run:
    """The stages of one call of ``solve``, and what they have found so far."""

    tolerance: Tolerance
    method: str
    max_iter: int
    deadline: float
    callback: Callback | None
    progress: bool | str
    checkpoint: Checkpoint
    is_saved: bool
    x: Array
    duals: list[Array] | None = None
    name: str = ""
    reason: str = ""
    proof: tuple[Any, ...] = Record().proof
    outcomes: list[_Outcome] = field(default_factory=list)
    live_applications: int = 0  # those that this process has made within stages

    @property
    def iterations(self) -> int:
        return sum(outcome.iterations for outcome in self.outcomes)

    def decide(self) -> Status:
        model = self.tolerance.model
        if not model.has_costs:
            return self._find_point(model)
        scaling = equilibrated(model) if can_equilibrate(model, 200_000) else by_norms(model)
        status = self._stage(
            model, primal_dual(model, scaling, self.duals), 500 if model.convex else 5000
        )
        if status in (Status.STALLED, Status.UNBOUNDED) and model.convex:
            x, self.x = self.x, self.x if status == Status.STALLED else model.start
            duals, feasibility = self.duals, self._find_point(model.without_costs())
            if feasibility != Status.CONVERGED or status == Status.UNBOUNDED:
                return status if feasibility == Status.CONVERGED else feasibility
            self.x = x
            status = self._stage(model, primal_dual(model, scaling, duals), math.inf)
        return status

    def _find_point(self, model: Model) -> Status:
        """Take turns between the methods, with growing patience, until one of them decides."""
        smooth = self.method != "primal-dual" and not model.has_cuts
        newton_model = model if model.primal_is_box else model.with_soft_set()
        first = smooth and (
            self.method == "quasi-newton" or all(b.bounds for b in model.constraints)
        )
        newton = bool(model.team.max([first])[0])
        scalings: dict[tuple[int, bool], Scaling] = {}
        for turn in range(10):
            current = newton_model if newton else model
            fine = can_equilibrate(current, 200_000 if turn < 2 else math.inf) and turn % 6 < 4
            if (id(current), fine) not in scalings:
                scalings[id(current), fine] = equilibrated(current) if fine else by_norms(current)
            scaling, patience = scalings[id(current), fine], 100 * 3 ** (turn // 2)
            if newton:
                self.x = _inside(current, self.x)
                status = self._stage(current, quasi_newton(current, scaling), patience)
                if (
                    status == Status.STALLED
                    and (tilt := _tilt(current, self.x, self.proof)) is not None
                ):
                    x = self.x
                    status = self._stage(
                        current, quasi_newton(current, scaling, tilt), 3 * patience
                    )
                    self.x = self.x if status == Status.CONVERGED else x
            else:
                status = self._stage(current, primal_dual(current, scaling), 3 * patience)
            if status != Status.STALLED:
                return status
            if self.proof[2] >= _LATE_PROOF and turn > 0:
                return Status.INFEASIBLE
            newton = smooth and (self.method == "quasi-newton" or not newton)
        return Status.STALLED

    def _stage(self, model: Model, stage: Stage, patience: float) -> Status:
        """Run a stage or, on resuming, recall what came of it."""
        finished = self.checkpoint.notes.setdefault("stages", [])
        if len(self.outcomes) < len(finished):
            outcome = _Outcome(*finished[len(self.outcomes)])
        else:
            outcome = self._outcome(model, stage, patience)
            finished += [tuple(outcome)] if self.is_saved else []
        self.x, self.duals = outcome.x, outcome.duals if model.has_costs else self.duals
        self.proof = max(self.proof, outcome.proof, key=lambda proof: proof[2])
        self.name, self.reason = stage.name, outcome.reason
        self.outcomes.append(outcome._replace(x=None, duals=None, proof=()))
        return Status(outcome.status)

    def _outcome(self, model: Model, stage: Stage, patience: float) -> _Outcome:
        counted, earlier, callback = tally.count, self.iterations, self.callback

        def report(state: State) -> Any:
            state.n += earlier
            return callback and callback(state)

        # Ranks must agree on when the time is up, so there the judge reads the clock.
        own, shared = (self.deadline, math.inf)[:: 1 if model.team.size == 1 else -1]
        judge = Judge(replace(self.tolerance, model=model), stage.evidence, patience, shared)
        scheduler = Scheduler(stage.operator, self.x, stop=judge)
        progress = Progress(self.progress, None)
        status = drive(
            scheduler, self.max_iter - earlier, callback and report, progress, own, self.checkpoint
        )
        self.live_applications += tally.count - counted
        record, x = Record(*scheduler._read(judge.memory)), scheduler._current().x
        pairs = zip(record.duals, model.duals, strict=False)
        return _Outcome(
            str(status),
            x if record.point is None else record.point.reshape(x.shape),
            [y.reshape(block.space.shape) for y, block in pairs] or None,
            record.proof,
            scheduler._reason,
            scheduler._done,
            scheduler._applications,
            scheduler._columns(),
        )


def _inside(model: Model, x: Array) -> Array:
    return x if model.within is None else model.within.nearest(x)


def _tilt(model: Model, x: Array, proof: tuple[Any, ...]) -> Array | None:
    """A slight pull away from one-sided bounds, if the problem looks infeasible.

    A Farkas vector needs the gradient to push against each such bound. At the minimum of the tilted
    function it does so strictly, so a rough minimum already gives an exact proof.
    """
    if model.within is None or model.within.bounds is None or not proof[2]:
        return None
    lower, upper = (np.broadcast_to(bound, x.shape) for bound in model.within.bounds)
    inwards = np.isfinite(lower).astype(float) - np.isfinite(upper)
    room = model.space.inner(
        inwards, x - np.where(inwards > 0, lower, np.where(inwards < 0, upper, 0))
    )
    return -0.1 * proof[1] / room * inwards if room > 0 else None
