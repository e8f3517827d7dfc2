"""Sets that are built from other sets, and the simplest of them: scaled and translated ones."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from .._errors import SpaceError
from ..spaces import Euclidean, SequenceLp, Space
from ..spaces._inference import of_data, unify
from ._set import Set, widened


class Built(Set):
    """A set that is as convex, and as exactly projected, as its parts are."""

    def _inherit(self, parts: Sequence[Set]) -> None:
        for part in parts:
            if not isinstance(part, Set) or not (part._projectable or part._relaxed):
                raise TypeError(
                    f"{part!r:.60} is not one set with a projection, so it cannot be part of "
                    "another. Apply a map to it with @ instead."
                )
        self.convex = all(part.convex for part in parts)
        self._relaxed = any(part._relaxed for part in parts)
        self._projectable = not self._relaxed
        self._real = all(part._real for part in parts)
        self._uses_norm = any(part._uses_norm for part in parts)
        self._has_complex_data = any(part._has_complex_data for part in parts)

    def _project_in_banach(self, x: Array, space: Space, bregman: bool) -> Array:
        """``project`` asks the parts for their metric projections, which serves in any norm."""
        if not bregman:
            return self.project(x, space)
        if self._uses_norm or self._relaxed:
            raise SpaceError(
                f"{self!r} has no Bregman projection in {space!r}. Use project, or put the set "
                "behind a map with @."
            )
        return super()._project_in_banach(x, space, bregman)


def part_of(space: Space, indices: Array, owner: Set) -> Space:
    """The space of the entries that have these flat indices."""
    weights = None if space.weights is None else space.weights.ravel()[indices]
    if space.is_hilbert:
        part: Space = Euclidean(indices.shape, weights=weights)
    elif hasattr(space, "spaces"):
        raise SpaceError(f"{owner!r} cannot take a part of the mixed space {space!r}.")
    else:
        part = SequenceLp(indices.shape, space._exponent, weights=weights)
    return part._typed(space.dtype, space._is_complex)._replace(_open=frozenset({"field"}))


class Moved(Built):
    """factor * C + shift."""

    def __init__(self, C: Set, factor: float, shift: Array) -> None:
        self._inherit([C])
        self.set, self.factor, self.shift = C, factor, shift
        self.space, self._data = C.space, C._data
        if shift.ndim:
            self._data = f"the {C._noun}'s shift"
            self.space = unify(of_data(shift), C.space, self._data, C._data)
        if shift.dtype.kind == "c":
            if C.space and not C.space._is_complex and "field" not in C.space._open:
                raise SpaceError(f"the shift is complex, but the set's space {C.space!r} is real.")
            self._real, self._has_complex_data = False, True

    @property
    def _noun(self) -> str:
        return self.set._noun

    def _admit(self, shape: tuple[int, ...]) -> None:
        self.set._admit(shape)

    def _original(self, x: Array, space: Space) -> tuple[Array, Space]:
        return (widened(x) - self.shift) / self.factor, space._typed(float)

    def project(self, x: Array, space: Space) -> Array:
        u, home = self._original(x, space)
        nearest = self.set._nearest(u, home)
        y = np.array(self.factor * nearest + self.shift, x.dtype)
        # An entry that the set leaves alone must not pick up rounding on the way there and back.
        for part in (np.real, np.imag) if x.dtype.kind == "c" else (np.real,):
            np.copyto(part(y), part(x), where=part(nearest) == part(u))
        return y

    def _project_in_banach(self, x: Array, space: Space, bregman: bool) -> Array:
        if bregman and not self.shift.any():  # the Bregman distance is homogeneous
            nearest = self.set._project_in_banach(*self._original(x, space), bregman)
            return (self.factor * nearest).astype(x.dtype)
        return super()._project_in_banach(x, space, bregman)

    def _distance(self, x: Array, space: Space) -> float:
        return abs(self.factor) * self.set._distance(*self._original(x, space))

    def _scale(self, space: Space) -> float:
        shift = space.norm(np.broadcast_to(self.shift, space.shape))
        return abs(self.factor) * self.set._scale(space) + shift

    def support(self, y: Array, space: Space) -> float:
        own = self.set.support(y.copy() if self.factor > 0 else -y, space)
        return abs(self.factor) * own + space.inner(y, np.broadcast_to(self.shift, y.shape))

    def _bounds(self, space: Space | None = None) -> tuple[Array, Array] | None:
        if self._has_complex_data or (bounds := self.set._bounds(space)) is None:
            return None
        lower, upper = (self.factor * bound + self.shift for bound in bounds)
        return (lower, upper) if self.factor > 0 else (upper, lower)

    def __repr__(self) -> str:
        scaled = repr(self.set) if self.factor == 1 else f"{self.factor:g} {self.set!r}"
        return f"({scaled} + shift)" if self.shift.any() else f"({scaled})"
