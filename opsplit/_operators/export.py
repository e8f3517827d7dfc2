"""A linear map as a PyLops operator."""

from typing import Any

import numpy as np
import pylops

from .._arrays import Array
from .linear import LinearMap, _is_real


class _Exported(pylops.LinearOperator):
    def __init__(self, A: LinearMap) -> None:
        self.map = A
        domain, codomain = A._spaces
        super().__init__(
            dtype=np.result_type(domain.dtype, codomain.dtype),
            dims=domain.shape,
            dimsd=codomain.shape,
            clinear=not (_is_real(domain) and codomain._is_complex),
        )

    def _matvec(self, x: Array) -> Array:
        return self.map(x.reshape(self.dims)).ravel()

    def _rmatvec(self, y: Array) -> Array:
        domain, codomain = self.map._spaces
        y = y.reshape(self.dimsd)
        back = self.map.H(y if codomain.weights is None else y / codomain.weights)
        return domain._weighted(back).ravel()


def to_pylops(A: LinearMap) -> Any:
    return _Exported(A)
