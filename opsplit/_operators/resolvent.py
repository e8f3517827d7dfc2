"""Projections and proximal maps as operators, and what sets and functions have in common."""

import re
from typing import Any

from .._arrays import Array
from .._errors import SpaceError
from .._graph import Node, Vector
from ..spaces import Space
from ..spaces._inference import as_space, of_data, unify
from .base import Operator
from .expression import PRODUCT
from .properties import FIRM, UNKNOWN, Properties
from .scalars import Scalar


class Entry:
    """A set or a function: something with a resolvent, and with data that may fix a shape."""

    convex = True
    space: Space | None = None
    _data = "its data"  # what fixes the shape, in words

    def __init__(self, space: Space | None = None, **data: Array) -> None:
        """``data`` are the entry's arrays by name. Each is one number or has the points' shape."""
        self.space = None if space is None else as_space(space, "space=")
        self._data = f"the {self._noun}'s space"
        for name, array in data.items():
            if array.ndim:
                what = f"the {self._noun}'s {name.replace('_', ' ')}"
                if array.dtype.kind == "c" and space is not None and not space._is_complex:
                    raise SpaceError(f"{what} is complex, but its space {space!r} is real.")
                self.space = unify(of_data(array), self.space, what, self._data)
                self._data = what
        self._has_complex_data = any(array.dtype.kind == "c" for array in data.values())

    _has_complex_data = False

    @property
    def _noun(self) -> str:
        """The class's name in lower-case words."""
        return re.sub(
            r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", type(self).__name__
        ).lower()

    @property
    def _is_ours(self) -> bool:
        """The library's own entries are known to leave their input alone."""
        return type(self).__module__.startswith("opsplit.")

    def __repr__(self) -> str:
        return type(self).__name__


class Resolvent(Operator):
    """The projection onto a set, or the prox of a function. ``entry._trace_prox`` computes it."""

    def __init__(self, entry: Any, lam: Scalar | None, bregman: bool) -> None:
        self.entry, self.lam, self.bregman = entry, lam, bregman
        self._parts = () if lam is None else (lam,)
        self.domain = self.codomain = getattr(entry, "space", None)
        self._is_prox = self._convex = getattr(entry, "convex", True)
        self._is_bregman_projection = (
            self._convex and lam is None and (bregman or self._in_hilbert_spaces)
        )

    def _trace(self, x: Vector) -> Vector:
        x = x.settled()
        if getattr(self.entry, "_has_complex_data", False):
            x = x.cast(x.space._typed(x.space.dtype, True).dtype)
        lam: Node = x.graph.constant(1.0) if self.lam is None else self.lam._trace(x, None)
        return self.entry._trace_prox(x, lam, self.bregman and not x.space.is_hilbert)

    def _infer(self) -> Properties:
        # A parameter that is computed from the point makes this no one resolvent.
        steady = self.lam is None or self.lam._at_step(1) is not None
        return FIRM if self._convex and steady else UNKNOWN

    def _text(self) -> str:
        if self.lam is None:
            return f"{'Pi' if self.bregman else 'P'}[{self.entry!r}]"
        lam = "" if self.lam._value == 1 else f"{self.lam._within(PRODUCT)} "
        return f"{'bregman_prox' if self.bregman else 'prox'}[{lam}{self.entry!r}]"
