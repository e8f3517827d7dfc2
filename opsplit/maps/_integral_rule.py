"""A quadrature rule for integrals from the start of an interval up to each of its nodes.

The plain rule gives the nodes before the last their whole weights, and the last one half. Then the
map and its adjoint add up to the whole integral, as they should. A correction W^-1 K keeps that
true if K is antisymmetric, and so makes the adjoint as accurate as the map.
"""

from typing import Any

import numpy as np

from .._arrays import Array

_CORNER = 25  # more nodes than the space's weights differ at, near each end
# The Euler-Maclaurin terms at the upper limit, up to the ninth derivative, by central differences.
_TERMS = (
    -11639731 / 159667200,
    299093 / 13305600,
    -203257 / 35481600,
    230371 / 239500800,
    -14797 / 191600640,
)


def _stencil(count: int) -> Any:
    """K, away from the ends."""
    from scipy.sparse import diags_array

    terms = {side * k: side * term for k, term in enumerate(_TERMS, 1) for side in (1, -1)}
    fitting = {0: 0.0} | {offset: term for offset, term in terms.items() if abs(offset) < count}
    return diags_array(list(fitting.values()), offsets=list(fitting), shape=(count, count))


def _corner(weights: Array, size: int, order: int) -> Array:
    """The least antisymmetric block that makes the first rows exact below degree ``order``."""
    weights = weights[: size + len(_TERMS)]
    nodes = (np.arange(len(weights)) + 0.5) / size
    powers = np.vander(nodes, order, increasing=True)
    exact = size * nodes[:, None] * powers / np.arange(1, order + 1)
    terms = weights[:, None] * powers
    plain = terms.cumsum(axis=0) - terms / 2
    missing = (weights[:, None] * (exact - plain) - _stencil(len(weights)) @ powers)[:size]
    inverse = np.linalg.pinv(powers[:size])
    half = (np.eye(size) - powers[:size] @ inverse / 2) @ missing @ inverse
    return half - half.T


def correction(weights: Array) -> Any:
    """W^-1 K as a sparse matrix, for the weights of an interval whose spacing is 1."""
    from scipy.sparse import block_diag, coo_array, diags_array

    count = len(weights)
    order = 5 if count >= 40 else 4 if count >= 20 else min(6, count // 2) // 2
    if count < 2 * _CORNER:
        ends = coo_array(_corner(weights, count, max(order, 1)))
    else:
        first = _corner(weights, _CORNER, order)
        ends = block_diag([first, coo_array((count - 2 * _CORNER,) * 2), -first[::-1, ::-1]])
    return coo_array(diags_array(1 / weights) @ (_stencil(count) + ends))
