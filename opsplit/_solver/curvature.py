"""The limited-memory BFGS direction on a box."""

from typing import Any

import numpy as np

from .._arrays import Array
from .._kernels.reductions import dot
from .model import Model


class Curvature:
    """Entries that a gradient step would clip go to their bound; the others take a BFGS step."""

    # The latest x and gradient, and the remembered pairs of their changes.
    empty: tuple[Any, ...] = (None, None, ())

    def __init__(self, model: Model, columns: Any, tilt: Array | None) -> None:
        space = model.space
        self.tilt, self.bounds = tilt, model.within and model.within.bounds
        # In these coordinates the inner product is the plain one, and the columns are balanced.
        self.weights = space._weighted(np.ones(space.shape)) / columns
        self.columns = columns
        self.depth = int(np.clip(100_000 // space.size, 5, 30))

    def _inner(self, a: Array, b: Array) -> float:
        return dot(a.ravel(), b.ravel())

    def _clipped(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.bounds[0]), self.bounds[1]) if self.bounds else x

    def propose(
        self, state: tuple[Any, ...], x: Array, gradient: Array
    ) -> tuple[Array, tuple[Any, ...]]:
        """The point to search towards, and the next state."""
        before, slope_before, pairs = state
        roots = np.sqrt(self.weights)
        gradient = gradient.reshape(x.shape) if self.tilt is None else gradient + self.tilt
        slope = self.columns * roots * gradient
        if before is not None:
            s, y = roots * (x - before), slope - slope_before
            pairs = (*pairs[1 - self.depth :], (s, y)) if self._inner(s, y) > 0 else ()
        gamma = self._inner(*pairs[-1]) / self._inner(pairs[-1][1], pairs[-1][1]) if pairs else 1.0
        moved = x - gamma * self.columns * gradient
        cauchy = self._clipped(moved)
        free = cauchy == moved
        trial = cauchy
        if pairs:
            direction = self._two_loops(pairs, slope * free, free, gamma)
            trial = self._clipped(np.where(free, x - direction / roots, cauchy))
            if not self._inner(slope, roots * (trial - x)) < 0:
                trial = cauchy
        return trial, (x, slope, pairs)

    def _two_loops(self, pairs: tuple[Any, ...], q: Array, free: Array, gamma: float) -> Array:
        used = []
        for s, y in reversed(pairs):
            s, y = s * free, y * free
            sy, yy = self._inner(s, y), self._inner(y, y)
            if sy > 1e-10 * yy * gamma and yy > 0:
                gamma = gamma if used else sy / yy
                alpha = self._inner(s, q) / sy
                q = q - alpha * y
                used.append((s, y, sy, alpha))
        q = gamma * q
        for s, y, sy, alpha in reversed(used):
            q += (alpha - self._inner(y, q) / sy) * s
        return q
