"""Sums over MPI ranks. Each rank holds its own terms, and all hold the same x."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._arrays import Array
from .._kernels import empty
from .base import Operator
from .state import Computed


class Team:
    """The processes that share a problem. This one is a single process."""

    rank, size = 0, 1

    def sum(self, values: Sequence[float]) -> list[float]:
        """The sum of each value over the ranks."""
        return list(values)

    def max(self, values: Sequence[float]) -> list[float]:
        return list(values)

    def gather(self, value: Any) -> list[Any]:
        """Every rank's value, in order."""
        return [value]

    def sum_array(self, x: Array) -> Array:
        return x

    def total(self, T: Operator) -> Operator:
        """The sum of every rank's T."""
        return T

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """A block in which an error on one rank is raised on all."""
        yield


class _Elsewhere(RuntimeError):
    """Another rank has failed."""


class Ranks(Team):
    """An mpi4py communicator.

    Every exchange starts with one of fixed size that carries a flag. A rank that fails joins that
    exchange with the flag set, whichever one the others are in, so none is left waiting.
    """

    _SLOTS = 15

    def __init__(self, comm: Any) -> None:
        if not hasattr(comm, "Allgather"):
            raise TypeError(f"comm must be an mpi4py communicator, not {type(comm).__name__}.")
        self.comm, self.rank, self.size = comm, comm.Get_rank(), comm.Get_size()

    def _exchange(self, values: Sequence[float], failure: BaseException | None = None) -> Array:
        mine, table = np.zeros(1 + self._SLOTS), np.empty((self.size, 1 + self._SLOTS))
        mine[0], mine[1 : 1 + len(values)] = failure is not None, values
        self.comm.Allgather(mine, table)
        if table[:, 0].any():
            text = failure and f"rank {self.rank} failed: {type(failure).__name__}: {failure}"
            messages = self.comm.allgather(text)
            if failure is None:
                raise _Elsewhere("; ".join(filter(None, messages)))
        return table[:, 1 : 1 + len(values)]

    def sum(self, values: Sequence[float]) -> list[float]:
        return self._exchange(values).sum(axis=0).tolist()

    def max(self, values: Sequence[float]) -> list[float]:
        return self._exchange(values).max(axis=0).tolist()

    def gather(self, value: Any) -> list[Any]:
        self._exchange(())
        return self.comm.allgather(value)

    def sum_array(self, x: Array) -> Array:
        mine, total = np.ascontiguousarray(x), empty(x.size, x.dtype)
        self._exchange(())
        self.comm.Allreduce(mine, total)
        return total.reshape(x.shape)

    def total(self, T: Operator) -> Operator:
        return Computed("allreduce({0})", self.sum_array, T)

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        try:
            yield
        except _Elsewhere:
            raise
        except BaseException as error:
            self._exchange((), error)
            raise
        self._exchange(())


def team_of(comm: Any) -> Team:
    return Team() if comm is None else Ranks(comm)
