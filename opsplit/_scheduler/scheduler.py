"""A run, one step at a time."""

import functools
import math
import traceback
from array import array
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, as_array
from .._errors import EmptySetError
from .._graph.program import FILENAME
from .._kernels.buffers import Pool
from .._operators.base import Operator, operand
from .._operators.combinations import product
from .._operators.linear import Inclusion, tally
from .._operators.ranks import Team
from ..spaces import Space
from ..spaces._inference import as_space
from .plan import Plan
from .rules import Rule, as_rule
from .status import Status


class State:
    """A run after ``n`` steps. It stays as it is when the run goes on.

    Attributes
    ----------
    n
        The number of steps done, so ``x`` is x_{n+1}.
    values
        What this step adds to the history, by name.
    """

    def __init__(
        self, n: int, flat: Array, shape: tuple[int, ...], values: dict[str, float]
    ) -> None:
        self.n, self._flat, self._shape, self.values = n, flat, shape, values

    @functools.cached_property
    def x(self) -> Array:
        """A copy of the iterate."""
        return self._flat.reshape(self._shape).copy()

    def __repr__(self) -> str:
        return f"State(n={self.n}, values={self.values})"


class Scheduler:
    """The run x_{n+1} = T(x_n) as an iterator of states, one after each step.

    It ends when ``stop`` is met or the iterates stop being finite; ``status`` then says which.

    Examples
    --------
    >>> import opsplit as ops
    >>> run = Scheduler(0.5 * ops.I, [8.0])
    >>> next(run).x, next(run).x
    (array([4.]), array([2.]))
    """

    def __init__(
        self,
        T: Operator,
        x: ArrayLike,
        *,
        previous: ArrayLike | None = None,
        stop: Rule | None = None,
        space: Space | None = None,
    ) -> None:
        T = operand(T, "iterate")
        if space is not None:
            home = as_space(space, "space=")
            T = product([T, Inclusion(home, home)])
        self._operator = T
        self._rule = None if stop is None else as_rule(stop)
        start = as_array(x, "the start")
        earlier = None if previous is None else as_array(previous, "previous")
        counted = tally.count
        with np.errstate(all="ignore"):
            self._plan = Plan(T, start, earlier, self._rule)
        self._team: Team = self._plan.graph.traced.get("team", Team())
        self.status: Status | None = None
        self._reason = ""
        self._state = self._plan.initial
        self._history = array("d")
        # The iterates of a run in the plane are kept, to be drawn.
        in_plane = self._plan.space.size == 2 and not self._plan.space._is_complex
        self._trail = bytearray(self._state[1].tobytes()) if in_plane else None
        self._applications = tally.count - counted
        self._pool = Pool()
        # How many steps carried images may run before their rounding errors could matter.
        self._period = 1000 if self._plan.space.dtype.char in "dD" else 100

    @property
    def _done(self) -> int:
        return self._state[0] - 1

    def __iter__(self) -> Iterator[State]:
        return self

    def __next__(self) -> State:
        done = self._done
        if self._team.size == 1:
            self._run(1)
        else:
            with self._team.together():
                self.status = self._agreed(lambda: self._run(1))
        if self._done == done:
            raise StopIteration
        return self._current()

    def _agreed(self, run: Callable[[], Status | None]) -> Any:
        """The status that ``run`` returns or leaves. On several ranks, the first to end decides."""
        status, self._reason = self._team.agreed(lambda: (run() or self.status, self._reason))
        return status

    def _current(self) -> State:
        names = self._plan.watched
        values = dict(zip(names, self._history[-len(names) :], strict=False))
        return State(self._done, self._state[1], self._plan.space.shape, values)

    def _run(self, steps: int) -> None:
        """Take up to ``steps`` steps. If one is cut short, the state is that before it."""
        counted = tally.count
        try:
            with ExitStack() as stack:
                stack.enter_context(np.errstate(all="ignore"))
                if self._plan.is_large:
                    stack.enter_context(self._pool)
                self._loop(steps)
        except OverflowError:
            self.status = Status.DIVERGED
        except EmptySetError as error:
            self.status, self._reason = Status.INFEASIBLE, str(error)
        except (ValueError, ZeroDivisionError) as error:
            if traceback.extract_tb(error.__traceback__)[-1].filename != FILENAME:
                raise
            raise ValueError(
                f"a parameter has no value at n = {self._done + 1} ({error}). Keep it in range "
                "with opsplit.maximum or abs."
            ) from error
        finally:
            self._applications += tally.count - counted
            del self._history[self._done * len(self._plan.watched) :]
            if self._trail is not None:
                del self._trail[(self._done + 1) * self._state[1].nbytes :]

    def _loop(self, steps: int) -> None:
        advance, refresh, count = self._plan.advance, self._plan.refresh, len(self._state)
        record, period, infinity = self._history.extend, self._period, math.inf
        trail = self._trail
        for _ in range(steps if self.status is None else 0):
            state = self._state
            values = advance(*(refresh(*state) if refresh and not state[0] % period else state))
            if not values[count + 1] < infinity:  # the change, which NaN fails too
                self.status = Status.DIVERGED
                return
            record(values[count + 1 :])
            if trail is not None:
                trail += values[1].tobytes()
            self._state = values[:count]
            if values[count]:
                self.status = values[count]
                return

    def _read(self, memory: Any) -> Any:
        """The present value of one of the expression's memories. Do not change it."""
        return self._state[self._plan.position(memory)]

    def _columns(self) -> dict[str, Array]:
        table = np.array(self._history).reshape(-1, len(self._plan.watched))
        return {name: table[:, k].copy() for k, name in enumerate(self._plan.watched)}

    def _path(self) -> Array | None:
        """Every iterate so far as a row, if the run is in the plane."""
        if self._trail is None:
            return None
        return np.frombuffer(self._trail, self._state[1].dtype).reshape(-1, 2).copy()
