"""The default space."""

from ._space import Space


class Euclidean(Space):
    """Real or complex arrays with the norm sqrt(sum(weights * |x|^2)).

    Examples
    --------
    >>> Euclidean(2, weights=[9, 16]).norm([1, 1])
    5.0
    """

    def __repr__(self) -> str:
        dtype = "" if self.dtype == float else f", {self.dtype}"
        return f"Euclidean({self.shape}{dtype}{'' if self.weights is None else ', weighted'})"
