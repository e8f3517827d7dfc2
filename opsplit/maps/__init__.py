"""Linear maps."""

from ._convolution import Convolution
from ._diagonal import Diagonal
from ._gradient import Gradient
from ._stack import stack
from ._tomography import Tomography

__all__ = ["Convolution", "Diagonal", "Gradient", "Tomography", "stack"]
