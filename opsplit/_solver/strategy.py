"""Which methods run, in which order."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._arrays import Array
from .._operators.linear import Inclusion, tally
from .._scheduler.checkpoint import Checkpoint
from .._scheduler.loop import Callback, drive
from .._scheduler.progress import Progress
from .._scheduler.scheduler import Scheduler, State
from .._scheduler.status import Status
from ..maps._matrix import rough_products
from . import rounding
from .certificates import Farkas
from .dual_ascent import dual_ascent
from .judge import Judge, Record
from .model import Model
from .primal_dual import primal_dual
from .quasi_newton import quasi_newton
from .scaling import Scaling, by_norms, can_equilibrate, equilibrated, factored
from .stage import Stage
from .tolerance import Tolerance

METHODS = "auto", "primal-dual", "quasi-newton", "dual-ascent"
# A Farkas vector of this strength is accepted once a whole stage has failed to refute it.
_LATE_PROOF = 1e6
# Beyond this many entries, equilibration costs more than an easy problem does, so it waits.
_QUICK_ENTRIES = 200_000
# Up to this many unknowns, a dense factorisation is cheap.
_FACTORED = 1000
_ENDS = set(Status) - {Status.CONVERGED, Status.STALLED}


class _Outcome(NamedTuple):
    status: str
    x: Any
    duals: Any
    excess: float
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
    duals: dict[str, Array] = field(default_factory=dict)
    name: str = ""
    reason: str = ""
    proof: Farkas = field(default_factory=Farkas)
    equilibrated: dict[Model, Scaling] = field(default_factory=dict)
    outcomes: list[_Outcome] = field(default_factory=list)
    live_applications: int = 0  # those that this process has made within stages

    @property
    def iterations(self) -> int:
        return sum(outcome.iterations for outcome in self.outcomes)

    def decide(self) -> Status:
        model = self.tolerance.model
        search = self._optimise if model.has_costs else self._find_point
        single = None if self._starts_smooth(model) else rounding.in_single(model)
        if self.tolerance.tol >= rounding.REACH and (single or rounding.has_rough_matrices(model)):
            with rough_products():
                status = self._sketch(model, single) if single else search(model)
            if status in (Status.MAX_ITER, Status.TIME_LIMIT, Status.INTERRUPTED):
                return status
            if status == Status.CONVERGED and not model.has_costs and self._is_met(model):
                return status
            self.proof = Farkas()
        return search(model)

    def _sketch(self, model: Model, single: Model) -> Status:
        """The first stage of the search for a point, in single precision."""
        scaling, self.x = self._scaling(model, _QUICK_ENTRIES), single.start
        try:
            status = self._stage(single, primal_dual(single, scaling, {}, self.x), 100)
        finally:
            self.x = self.x.astype(model.space.dtype)
        if status == Status.DIVERGED:
            self.x = model.start
        elif model.within is not None:
            self.x = model.within.nearest(self.x)
        return status

    def _is_met(self, model: Model) -> bool:
        length = model.space.norm(self.x)
        pairs = [
            self.tolerance.measure(block, block.image(self.x), length) for block in model.duals
        ]
        return not model.team.max([any(distance > allowed for distance, allowed in pairs)])[0]

    def _optimise(self, model: Model) -> Status:
        """Start with what suits the objective. If that is slow, find out why and change course."""
        scaling = self._scaling(model, _QUICK_ENTRIES)
        if not model.convex:
            return self._stage(model, self._warm(model, scaling), 5000)
        small = self.method == "auto" and model.team.size == 1 and model.space.size <= _FACTORED
        first = self._warm(model, scaling, model.is_projection and self.method != "primal-dual")
        status = self._stage(model, first, *((300, 1500) if small else (1000,)))
        if status not in (Status.STALLED, Status.UNBOUNDED):
            return status
        excess = self.outcomes[-1].excess
        # Both verdicts turn on whether the constraints can be met at all.
        x, self.x = self.x, self.x if status == Status.STALLED else model.start
        if status == Status.UNBOUNDED or self.outcomes[-1].history["violation"][-1] > 1e-4:
            feasibility = self._find_point(
                model.without_costs(), turns=10 if status == Status.UNBOUNDED else 4
            )
            if feasibility not in (Status.CONVERGED, Status.STALLED):
                return feasibility
            if status == Status.UNBOUNDED:
                return status if feasibility == Status.CONVERGED else feasibility
        self.x = x
        for turn in range(8):
            patience = 200 * 2**turn
            if small and (status := self._admm(model.softened(), patience, excess)) in _ENDS:
                return status
            # After ADMM, this puts x exactly into its own set and verifies it as usual.
            stage = self._warm(model, self._scaling(model), self.method == "dual-ascent")
            status = self._stage(model, stage, 10 * patience, 50 * patience if small else math.inf)
            excess = self.outcomes[-1].excess
            if status == Status.STALLED and turn % 2 and self.outcomes[-1].history["violation"][-1]:
                x = self.x
                if self._find_point(model.without_costs(), turns=turn + 3) == Status.INFEASIBLE:
                    return Status.INFEASIBLE
                self.x = x
            if status != Status.STALLED:
                break
        return status

    def _admm(self, soft: Model, patience: float, excess: float) -> Status:
        """A stage of ADMM, whose outcome is dropped if it is farther from optimal than before."""
        before = self.x, self.duals
        status = self._stage(soft, self._warm(soft, factored(soft, self.duals)), patience)
        if status == Status.STALLED and self.outcomes[-1].excess > excess:
            self.x, self.duals = before
        return status

    def _warm(self, model: Model, scaling: Scaling, ascends: bool = False) -> Stage:
        """A method for an objective, which goes on from the present x and multipliers."""
        if ascends:
            return dual_ascent(model, scaling, self.duals)
        return primal_dual(model, scaling, self.duals, self.x)

    def _find_point(self, model: Model, turns: int = 10) -> Status:
        """Take turns between the methods, with growing patience, until one of them decides."""
        smooth = self.method != "primal-dual"
        soft = model if model.primal_is_box else model.softened()
        newton = self._starts_smooth(model)
        for turn in range(turns):
            current, patience = soft if newton else model, 100 * 3 ** (turn // 2)
            scaling = self._scaling(current, _QUICK_ENTRIES if turn < 2 else math.inf)
            if newton:
                self.x = self.x if current.within is None else current.within.nearest(self.x)
                status = self._stage(current, quasi_newton(current, scaling), patience)
            else:
                status = self._stage(
                    current, primal_dual(current, scaling, {}, self.x), 2 * patience
                )
            if status != Status.STALLED:
                return status
            if self.proof.strength >= _LATE_PROOF and turn > 0:
                return Status.INFEASIBLE
            if turn < turns - 1 and model.space.norm(self.x) > 1e6 * self.tolerance.span:
                self.x = model.start
            newton = smooth and (self.method == "quasi-newton" or not newton)
        return Status.STALLED

    def _starts_smooth(self, model: Model) -> bool:
        """Whether the search for a point starts with the quasi-Newton method."""
        if self.method in ("primal-dual", "quasi-newton"):
            return self.method == "quasi-newton"
        others = model.team.max([not all(block.bounds for block in model.constraints)])[0]
        return model.has_cuts or not others

    def _scaling(self, model: Model, most_entries: float = math.inf) -> Scaling:
        if not can_equilibrate(model, most_entries):
            return by_norms(model)
        if model not in self.equilibrated:
            self.equilibrated[model] = equilibrated(model)
        return self.equilibrated[model]

    def _stage(
        self, model: Model, stage: Stage, patience: float, budget: float = math.inf
    ) -> Status:
        """Run a stage or, on resuming, recall what came of it."""
        finished = self.checkpoint.notes.setdefault("stages", [])
        if len(self.outcomes) < len(finished):
            outcome = _Outcome(*finished[len(self.outcomes)])
        else:
            outcome = self._outcome(model, stage, patience, budget)
            finished += [tuple(outcome)] if self.is_saved else []
        self.x, self.duals = outcome.x, self.duals | outcome.duals
        self.proof = max(self.proof, Farkas(*outcome.proof), key=lambda proof: proof.strength)
        self.name, self.reason = stage.name, outcome.reason
        self.outcomes.append(outcome._replace(x=None, duals=None, proof=()))
        return Status(outcome.status)

    def _outcome(self, model: Model, stage: Stage, patience: float, budget: float) -> _Outcome:
        counted, earlier, callback = tally.count, self.iterations, self.callback

        def report(state: State) -> Any:
            state.n += earlier
            with rough_products(False):
                return callback and callback(state)

        judge = Judge(self.tolerance.of(model), stage.evidence, patience, budget)
        scheduler = Scheduler(
            stage.operator @ Inclusion(model.space, model.space), self.x, stop=judge
        )
        progress = Progress(self.progress, None)
        limits = (
            self.max_iter - earlier,
            callback and report,
            progress,
            self.deadline,
            self.checkpoint,
        )
        status = scheduler._agreed(lambda: drive(scheduler, *limits))
        self.live_applications += tally.count - counted
        record, x = Record(*scheduler._read(judge.memory)), scheduler._current().x
        pairs = zip(record.duals, model.duals, strict=False)
        return _Outcome(
            str(status),
            model.team.first(record.point if status == Status.CONVERGED else x),
            {block.name: y.reshape(block.space.shape) for y, block in pairs},
            record.excess,
            record.proof,
            scheduler._reason,
            scheduler._done,
            scheduler._applications,
            scheduler._columns(),
        )
