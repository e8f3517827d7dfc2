"""The spaces that points live in: inner products, norms and duality maps."""

from ._euclidean import Euclidean
from ._interval import L2
from ._lp import Lp, SequenceLp
from ._product import Product
from ._space import Space

__all__ = ["L2", "Euclidean", "Lp", "Product", "SequenceLp", "Space"]
