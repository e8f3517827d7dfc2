"""Maps that other code computes: PyLops and SciPy operators, and pairs of functions."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Array, floating
from .._operators.linear import LinearMap
from ..spaces import Euclidean, Space
from ..spaces._inference import as_space, of_map, of_matrix

# Some operators keep work arrays, so one must not run in two threads at once. Objects share locks.
_LOCKS = [threading.RLock() for _ in range(61)]


class Wrapped(LinearMap):
    """An object with ``matvec`` and ``rmatvec``. Those are called, since ``@`` guesses shapes."""

    def __init__(self, source: Any) -> None:
        self.source = source
        rows, columns = (int(length) for length in source.shape)
        dtype = floating(source.dtype or float)
        try:
            back = np.asarray(source.rmatvec(np.zeros(rows, dtype)))
        except (NotImplementedError, AttributeError, TypeError, RecursionError) as error:
            raise TypeError(
                f"{type(source).__name__} has no adjoint. Give it one: rmatvec in SciPy, "
                "_rmatvec in PyLops."
            ) from error
        domain = _side(getattr(source, "dims", None), columns, dtype)
        if dtype.kind == "c" and back.dtype.kind != "c":  # linear over the reals only
            domain = domain._typed(dtype, False)._replace(_open=domain._open - {"field"})
        super().__init__(domain, _side(getattr(source, "dimsd", None), rows, dtype))

    def forward(self, x: Array) -> Array:
        with _LOCKS[id(self.source) % len(_LOCKS)]:
            return np.array(self.source.matvec(x.ravel())).ravel()

    def backward(self, y: Array) -> Array:
        with _LOCKS[id(self.source) % len(_LOCKS)]:
            return np.array(self.source.rmatvec(y.ravel())).ravel()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Wrapped) and self.source is other.source

    def __hash__(self) -> int:
        return id(self.source)


def _side(dims: Any, size: int, dtype: np.dtype[Any]) -> Space:
    return of_matrix(size, dtype) if dims is None or len(dims) == 1 else of_map(tuple(dims), dtype)


class Pair(LinearMap):
    """A function and its plain conjugate transpose."""

    def __init__(
        self, functions: tuple[Callable[..., Any], ...], domain: Any, codomain: Any
    ) -> None:
        if domain is None:
            raise TypeError("a pair of functions needs domain=, a space or a shape.")
        self.functions = functions
        domain = as_space(domain, "the map's domain")
        image = np.asarray(functions[0](np.zeros(domain.shape, domain.dtype)))
        codomain = as_space(image.shape if codomain is None else codomain, "the map's codomain")
        if image.dtype.kind == "c" and "field" in codomain._open:
            codomain = codomain._typed(codomain.dtype, True)
            if "field" in domain._open:
                back = np.asarray(functions[1](image))
                domain = (
                    domain._typed(float, True)
                    if back.dtype.kind == "c"
                    else Euclidean(domain.shape)
                )
        super().__init__(domain, codomain)

    def forward(self, x: Array) -> Array:
        return self.functions[0](x)

    def backward(self, y: Array) -> Array:
        return self.functions[1](y)
