"""Linear maps."""

from ._diagonal import Diagonal
from ._gradient import Gradient
from ._stack import stack

__all__ = ["Diagonal", "Gradient", "stack"]
