"""The driver: limits, callbacks, progress and Ctrl-C around a scheduler."""

import math
import time
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from .._arrays import whole
from .._operators.base import Operator
from .._operators.linear import tally
from ..sets._problem import Problem
from .progress import Progress
from .result import Result
from .rules import Rule
from .scheduler import Scheduler, State
from .status import Status

Callback = Callable[[State], Any]

_ADVICE = {
    Status.MAX_ITER: "the iteration limit was reached. Raise max_iter, or go on from result.x.",
    Status.TIME_LIMIT: "the time limit was reached. Allow more time, or go on from result.x.",
    Status.INTERRUPTED: "the run was interrupted. result.x is the last complete iterate.",
    Status.DIVERGED: (
        "the iterates blew up or became NaN; result.x is the last finite one. Shorten the step, "
        "and check the signs and the adjoints."
    ),
}


def advice(status: Status) -> str:
    return _ADVICE[status]


def drive(
    scheduler: Scheduler,
    max_iter: int,
    callback: Callback | None,
    progress: Progress,
    deadline: float = math.inf,
) -> Status:
    """Step until the run ends. Between looks at the clock, steps run in batches of about 20 ms."""
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of the state, not {type(callback).__name__}.")
    batch = 1
    try:
        while scheduler.status is None and (done := scheduler._done) < max_iter:
            if (began := time.perf_counter()) >= deadline:
                return Status.TIME_LIMIT
            scheduler._run(min(batch, max_iter - done))
            progress.show(scheduler)
            if callback is None:
                batch = batch * 4 if time.perf_counter() - began < 0.005 else batch
            elif scheduler._done > done and callback(scheduler._current()) is True:
                return scheduler.status or Status.INTERRUPTED
    except KeyboardInterrupt:
        return Status.INTERRUPTED
    finally:
        progress.close()
    return scheduler.status or Status.MAX_ITER


def _problem_of(scheduler: Scheduler) -> Problem | None:
    """The problem that the stopping rule or a method of the library was given."""
    owners = [scheduler._rule, *reversed(list(scheduler._operator._walk()))]
    return next(filter(None, (getattr(owner, "_problem", None) for owner in owners)), None)


def iterate(
    T: Operator,
    x: ArrayLike,
    *,
    previous: ArrayLike | None = None,
    stop: Rule | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
    progress: bool | str = "auto",
) -> Result:
    """Run x_{n+1} = T(x_n) from x_1 = ``x``.

    Parameters
    ----------
    previous
        x_0, which is ``x`` by default.
    stop
        A rule from ``opsplit.stop``. ``converged`` means that it was met.
    max_iter
        The most steps to take: by default 1000, or a million with ``stop``.
    callback
        Called with the state after each step. Returning True ends the run as ``interrupted``.
    progress
        "auto" shows a bar on long runs in a terminal or a notebook.

    Examples
    --------
    >>> import opsplit as ops
    >>> iterate(0.5 * ops.I, [8.0], max_iter=3).x
    array([1.])
    """
    began = time.perf_counter()
    limit = whole(max_iter, "max_iter") if max_iter is not None else 1000 if stop is None else 10**6
    scheduler = Scheduler(T, x, previous=previous, stop=stop)
    status = drive(scheduler, limit, callback, Progress(progress, limit if stop is None else None))
    point, history = scheduler._current().x, scheduler._columns()
    changes = history["change"]
    if (
        status != Status.CONVERGED
        and changes.any()
        and changes[-1] > 1e12 * changes[changes > 0][:3].max()
    ):
        status = Status.DIVERGED
    counted, problem = tally.count, _problem_of(scheduler)
    violations = {} if problem is None or status == Status.INFEASIBLE else problem.violations(point)
    return Result(
        x=point,
        status=status,
        message=scheduler._reason or _ADVICE.get(status) or f"the rule {stop!r} was met.",
        iterations=scheduler._done,
        applications=scheduler._applications + tally.count - counted,
        seconds=time.perf_counter() - began,
        history=history,
        violations=violations,
    )
