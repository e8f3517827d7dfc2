"""Forward differences along the middle axis of an array seen as (outer, length, inner)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Array, Shape
from .buffers import empty
from .compiler import COMPILED_SIZE, kernel
from .threads import in_parallel, ranges


@kernel
def _forward(first: int, last: int, length: int, step: int, x: Array, out: Array) -> None:
    period = length * step
    for start in range(first - first % period, last, period):
        low, high = max(start, first), min(start + period, last)
        edge = min(max(start + period - step, low), high)
        here, ahead, result = x[low:edge], x[low + step : edge + step], out[low:edge]
        for i in range(result.size):
            result[i] = ahead[i] - here[i]
        out[edge:high] = 0


@kernel
def _backward(
    first: int, last: int, length: int, step: int, clear: bool, y: Array, out: Array
) -> None:
    period = length * step
    for start in range(first - first % period, last, period):
        low, high = max(start, first), min(start + period, last)
        if clear:
            out[low:high] = 0
        edge = min(max(start + period - step, low), high)
        here, result = y[low:edge], out[low:edge]
        for i in range(result.size):
            result[i] -= here[i]
        edge = min(max(start + step, low), high)
        behind, result = y[max(edge - step, 0) :], out[edge:high]
        for i in range(result.size):
            result[i] += behind[i]


def _slices(shape: Shape) -> list[tuple[tuple[Any, ...], tuple[Any, ...], tuple[Any, ...]]]:
    """For each axis: all entries but the last, all but the first, and where the differences go."""
    leads = [(slice(None),) * axis for axis in range(len(shape))]
    return [((*a, slice(-1)), (*a, slice(1, None)), (len(a), *a, slice(-1))) for a in leads]


def differences(shape: Shape) -> Callable[[Array], Array]:
    """The forward differences of a flat array along each axis in turn, zero at the far edge."""
    size, slices, stacked = math.prod(shape), _slices(shape), (len(shape), *shape)

    def small(x: Array) -> Array:
        x, out = x.reshape(shape), np.zeros(stacked, x.dtype)
        for here, ahead, place in slices:
            np.subtract(x[ahead], x[here], out[place])
        return out.ravel()

    def large(x: Array) -> Array:
        out = empty(len(shape) * size, x.dtype)
        for axis, length in enumerate(shape):
            step, result = math.prod(shape[axis + 1 :]), out[axis * size : (axis + 1) * size]
            in_parallel(_forward, ranges(size), length, step, x, result)
        return out

    return small if size < COMPILED_SIZE else large


def differences_adjoint(shape: Shape) -> Callable[[Array], Array]:
    """The adjoint of :func:`differences`: minus the divergence."""
    size, slices, stacked = math.prod(shape), _slices(shape), (len(shape), *shape)

    def small(y: Array) -> Array:
        y, out = y.reshape(stacked), np.zeros(shape, y.dtype)
        for here, ahead, place in slices:
            source, lower, upper = y[place], out[here], out[ahead]
            lower -= source
            upper += source
        return out.ravel()

    def large(y: Array) -> Array:
        out = empty(size, y.dtype)
        for axis, length in enumerate(shape):
            step, source = math.prod(shape[axis + 1 :]), y[axis * size : (axis + 1) * size]
            in_parallel(_backward, ranges(size), length, step, axis == 0, source, out)
        return out

    return small if size < COMPILED_SIZE else large
