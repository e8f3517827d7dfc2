"""Spaces that nobody declared, and how the spaces of two neighbours are reconciled."""

from typing import Any, overload

import numpy as np
from numpy.typing import DTypeLike

from .._arrays import Array, Shape
from .._errors import ShapeError, SpaceError
from ._euclidean import Euclidean
from ._space import Space


def of_data(array: Array) -> Space:
    """What an array says of its space: the shape, and nothing of the norm."""
    if array.size == 0:
        raise ShapeError(f"an array of shape {array.shape} has no entries. Pass at least one.")
    return Euclidean(array.shape, array.dtype)._replace(_open=frozenset({"geometry", "field"}))


def of_map(shape: int | Shape, dtype: DTypeLike = np.float32) -> Space:
    """One side of a map on arrays of a known shape. Single precision gives way to any other."""
    return Euclidean(shape, dtype)._replace(_open=frozenset({"field"}))


def of_matrix(size: int, dtype: DTypeLike) -> Space:
    """One side of a matrix, which takes any shape with that many entries."""
    return Euclidean(size, dtype)._replace(_open=frozenset({"shape", "field"}))


def as_space(space: Any, what: str) -> Space:
    """A space as it is, or the default space of a shape."""
    if isinstance(space, Space):
        return space
    if isinstance(space, int | np.integer | tuple | list):
        return of_map(Euclidean(space).shape, float)  # type: ignore[arg-type]
    raise TypeError(f"{what} must be a space or a shape, not {space!r:.60}.")


@overload
def unify(a: Space, b: Space | None, left: object, right: object) -> Space: ...
@overload
def unify(a: Space | None, b: Space, left: object, right: object) -> Space: ...
@overload
def unify(a: Space | None, b: Space | None, left: object, right: object) -> Space | None: ...
def unify(a: Space | None, b: Space | None, left: object, right: object) -> Space | None:
    """The space that agrees with both ``a`` and ``b``. ``left`` and ``right`` name them."""
    if a is None or b is None or a is b:
        return a or b
    if a._open == b._open and a == b:
        return a
    if a.shape != b.shape and not (a.size == b.size and "shape" in a._open | b._open):
        raise ShapeError(
            f"{left} has shape {a.shape}, but {right} has shape {b.shape}. "
            "Reshape the data, or give the map the right domain and codomain."
        )
    if "geometry" not in a._open | b._open and a._geometry != b._geometry:
        raise SpaceError(
            f"{left} is in {a!r}, but {right} is in {b!r}. Give both the same space, with space= "
            "or linear_map(A, domain, codomain); a duality map leads to the dual space."
        )
    declared = [space for space in (a, b) if "field" not in space._open]
    if len(declared) == 2 and a._is_complex != b._is_complex:
        raise SpaceError(f"{left} is in {a!r}, but {right} is in {b!r}. Make both real or complex.")
    merged = min(a, b, key=lambda space: ("geometry" in space._open, len(space._open)))
    return merged._replace(
        shape=b.shape if "shape" in a._open and "shape" not in b._open else a.shape,
        dtype=np.result_type(*(space.dtype for space in declared or (a, b))),
        _open=a._open & b._open,
    )


def holding(x: Array, space: Space | None, what: object, owner: object) -> Space:
    """The space in which to handle the point ``x``: ``space``, at the precision of ``x``."""
    merged = unify(of_data(x), space, what, owner)
    if x.dtype.kind == "c" and not merged._is_complex:
        raise SpaceError(
            f"{what} is complex, but {owner} is in the real space {merged!r}. "
            "Pass the real part, or declare a complex space."
        )
    return merged._typed(x.dtype)
