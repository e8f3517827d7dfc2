"""Forward differences along the middle axis of an array seen as (outer, length, inner)."""

import math

import numpy as np

from .._arrays import Array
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


def differences(x: Array) -> Array:
    """The forward differences of ``x`` along each axis, zero at the far edge, direction first."""
    out = empty(x.ndim * x.size, x.dtype).reshape(x.ndim, *x.shape)
    for axis, length in enumerate(x.shape):
        if x.size < COMPILED_SIZE:
            source, target = x.swapaxes(0, axis), out[axis].swapaxes(0, axis)
            np.subtract(source[1:], source[:-1], out=target[:-1])
            target[-1] = 0
        else:
            step = math.prod(x.shape[axis + 1 :])
            in_parallel(_forward, ranges(x.size), length, step, x.ravel(), out[axis].ravel())
    return out


def differences_adjoint(y: Array) -> Array:
    """The adjoint of :func:`differences`: minus the divergence."""
    shape, size = y.shape[1:], y[0].size
    if size < COMPILED_SIZE:
        out = np.zeros(shape, y.dtype)
        for axis in range(len(shape)):
            source, target = y[axis].swapaxes(0, axis)[:-1], out.swapaxes(0, axis)
            target[:-1] -= source
            target[1:] += source
        return out
    out = empty(size, y.dtype)
    for axis, length in enumerate(shape):
        step = math.prod(shape[axis + 1 :])
        in_parallel(_backward, ranges(size), length, step, axis == 0, y[axis].ravel(), out)
    return out.reshape(shape)
