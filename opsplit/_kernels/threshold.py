"""The level at which to cut magnitudes so that what is left sums to a given total."""

import numpy as np

from .._arrays import Array
from .compiler import COMPILED_SIZE, kernel
from .threads import in_parallel, ranges


@kernel
def _above(first: int, last: int, values: Array, level: float) -> tuple[float, float]:
    part = values[first:last]
    total, count = 0.0, 0
    for i in range(part.size):
        kept = part[i] > level
        total += part[i] * np.float64(kept)  # a branch would be mispredicted
        count += kept
    return total, count


def _sum_above(values: Array, weights: Array | None, level: float) -> tuple[float, float]:
    if weights is None and values.size >= COMPILED_SIZE:
        totals, counts = zip(*in_parallel(_above, ranges(values.size), values, level), strict=True)
        return sum(totals), sum(counts)
    kept = values > np.float64(level)
    if weights is None:
        return float(values.compress(kept).sum(dtype=float)), float(np.count_nonzero(kept))
    return float((weights * values).sum(where=kept)), float(weights.sum(where=kept))


def cut_level(values: Array, total: float, weights: Array | None = None) -> float:
    """The t at which the weighted sum of max(values - t, 0) equals ``total``, for flat arrays.

    This is Michelot's method: Newton's on a convex, piecewise linear function. One step from
    anywhere lands below the root, and a few more end on it exactly. A sample gives the start.
    """
    stride = values.size // 500 | 1
    level = _sorted_level(values[::stride], total / stride) if weights is None else -np.inf
    above, count = _sum_above(values, weights, level)
    if not count:
        above, count = _sum_above(values, weights, level := -np.inf)
    most = np.inf  # after the first step the count can only fall, but for rounding
    while count:
        level, before = (above - total) / count, count
        above, count = _sum_above(values, weights, level)
        if count == before or count >= most:
            break
        most = count
    return level


def _sorted_level(values: Array, total: float) -> float:
    sums = np.cumsum(np.sort(values)[::-1], dtype=float)
    return float(((sums - total) / np.arange(1, values.size + 1)).max())
