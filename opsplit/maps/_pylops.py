"""Exact replacements for PyLops operators that are slow, or that lose precision or phase."""

from collections.abc import Callable
from typing import Any

from .._operators.linear import LinearMap


def replacement(source: Any, convert: Callable[[Any], LinearMap]) -> LinearMap | None:
    """One of our maps that computes the same as ``source``, if there is one."""
    if not type(source).__module__.startswith("pylops."):
        return None
    if type(source).__name__ == "MatrixMult" and source.A.shape == source.shape:
        return convert(source.A)
    return None
