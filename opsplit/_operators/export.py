"""A linear map as a PyLops operator."""

from typing import Any

import numpy as np
import pylops

from .._arrays import Array
from .linear import LinearMap


class _Exported(pylops.LinearOperator):
    def __init__(self, A: LinearMap) -> None:
        self.map = A
        domain, codomain = A._spaces
        # PyLops rounds to an operator's dtype, so it is single only if the user declared that.
        types = [np.result_type(s.dtype, float) if s._open else s.dtype for s in A._spaces]
        conjugates = any(part._conjugates for part in A._walk() if isinstance(part, LinearMap))
        super().__init__(
            dtype=np.result_type(*types),
            dims=domain.shape,
            dimsd=codomain.shape,
            clinear=domain._is_complex == codomain._is_complex and not conjugates,
        )

    def _matvec(self, x: Array) -> Array:
        return self.map(x.reshape(self.dims)).ravel()

    def _rmatvec(self, y: Array) -> Array:
        return self.map._conjugate_transpose(y.reshape(self.dimsd)).ravel()


def to_pylops(A: LinearMap) -> Any:
    return _Exported(A)
