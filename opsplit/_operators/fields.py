"""Whether the sides of a map are real or complex."""

from collections.abc import Iterable

from ..spaces import Space


def is_real(space: Space) -> bool:
    """Whether the space was declared real."""
    return not space._is_complex and "field" not in space._open


def declared_real(space: Space) -> Space:
    """The real space of this shape and norm, which no longer gives way to a complex neighbour."""
    return space._typed(space.dtype, False)._replace(_open=space._open - {"field"})


def in_field_of(space: Space, neighbours: Iterable[Space | None]) -> Space:
    """If the field of ``space`` is open, it follows the first neighbour that has one."""
    for other in filter(None, (space, *neighbours)):
        if other._is_complex:
            return space._typed(space.dtype, True)
        if is_real(other):
            return declared_real(space)
    return space
