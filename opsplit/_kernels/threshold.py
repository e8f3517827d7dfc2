"""The level at which to cut magnitudes so that what is left sums to a given total."""

import numpy as np

from .._arrays import Array
from .compiler import COMPILED_SIZE, kernel
from .threads import in_parallel, ranges


@kernel
def _above(first: int, last: int, values: Array, level: float) -> tuple[float, float]:
    part = values[first:last]
    total, count = 0.0, 0.0
    for i in range(part.size):
        kept = part[i] > level
        total += part[i] if kept else 0.0
        count += 1.0 if kept else 0.0
    return total, count


def _sum_above(values: Array, weights: Array | None, level: float) -> tuple[float, float]:
    if weights is not None:
        kept = np.where(values > np.float64(level), weights, 0.0)
        return float((kept * values).sum()), float(kept.sum())
    if values.size < COMPILED_SIZE:
        above = values[values > np.float64(level)]
        return float(above.sum(dtype=float)), above.size
    totals, counts = zip(*in_parallel(_above, ranges(values.size), values, level), strict=True)
    return sum(totals), sum(counts)


def cut_level(values: Array, total: float, weights: Array | None = None) -> float:
    """The t at which the weighted sum of max(values - t, 0) equals ``total``, for flat arrays.

    This is Michelot's method: Newton's on a convex, piecewise linear function. It needs no sort
    and ends on the exact root after a few passes.
    """
    level, before = -np.inf, np.inf
    while True:
        above, count = _sum_above(values, weights, level)
        if not 0 < count < before:
            return level
        level, before = (above - total) / count, count
