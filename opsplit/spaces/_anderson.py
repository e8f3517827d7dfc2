"""Anderson extrapolation for the inner solves, which work on arrays and not on expressions."""

import numpy as np

from .._arrays import Array
from ._space import Space


class Anderson:
    """Proposes the next point of a fixed-point iteration whose residual never grows.

    A proposal that does not shrink the residual is withdrawn in favour of the plain step.
    """

    def __init__(self, space: Space) -> None:
        self.roots = 1.0 if space.weights is None else np.sqrt(space.weights)
        self.depth = min(space.size * (1 + space._is_complex) + 1, 30 if space.size < 10**5 else 8)
        self.images: list[Array] = []
        self.residuals: list[Array] = []
        self.least = np.inf

    def propose(self, point: Array, image: Array) -> Array:
        """The point to try next, given that the iteration takes ``point`` to ``image``."""
        residual = (self.roots * (image - point)).ravel().view(float)
        size = float(np.linalg.norm(residual))
        if len(self.images) > 1 and not size < self.least:
            plain = self.images[-1]
            self.images, self.residuals = self.images[-1:], self.residuals[-1:]
            return plain
        self.images = [*self.images[-self.depth :], image]
        self.residuals, self.least = [*self.residuals[-self.depth :], residual], size
        if len(self.images) == 1:
            return image
        changes = np.diff(self.residuals, axis=0)
        steps = np.diff(self.images, axis=0).reshape(len(changes), -1)
        # Where the residual hardly changes, the damping keeps the proposal from running away.
        lengths = np.linalg.norm(changes, axis=1) + 1e-7 * size + 1e-300
        changes /= lengths[:, None]
        gram = changes @ changes.T + 1e-13 * np.eye(len(changes))
        shares = np.linalg.solve(gram, changes @ residual) / lengths
        return image - (shares @ steps).reshape(image.shape)
