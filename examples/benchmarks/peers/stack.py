"""What a careful user prepares for a peer: the terms as one map and one set, well scaled."""

import numpy as np
from numpy.linalg import norm


def estimated_norm(A):
    """Power iteration, stopped as soon as it gains less than 1% in a step."""
    x, estimate = np.ones(A.shape[1]) / np.sqrt(A.shape[1]), 0.0
    while True:
        x = A.adjoint(A.forward(x))
        before, estimate = estimate, np.sqrt(norm(x))
        if estimate <= 1.01 * before:
            return estimate
        x /= estimate**2


class Stack:
    """The first map is scaled to norm 1, and the others to norm ``weight``."""

    def __init__(self, terms, weight=1.0):
        self.maps = [A for A, _ in terms]
        self.scales = [
            (weight if i else 1) / (A.norm or estimated_norm(A)) for i, A in enumerate(self.maps)
        ]
        self.plain_sets = [Q for _, Q in terms]
        self.sets = [Q.scaled(c) for Q, c in zip(self.plain_sets, self.scales, strict=True)]
        ends = np.cumsum([A.shape[0] for A in self.maps])
        self.blocks = [slice(end - A.shape[0], end) for A, end in zip(self.maps, ends, strict=True)]
        self.shape = int(ends[-1]), self.maps[0].shape[1]

    def forward(self, x):
        y = np.empty(self.shape[0])
        for A, c, block in zip(self.maps, self.scales, self.blocks, strict=True):
            np.multiply(A.forward(x), c, out=y[block])
        return y

    def adjoint(self, y):
        x = None
        for A, c, block in zip(self.maps, self.scales, self.blocks, strict=True):
            part = A.adjoint(y[block])
            part *= c
            x = part if x is None else np.add(x, part, out=x)
        return x

    def project(self, y):
        return np.concatenate(
            [Q.project(y[b]) for Q, b in zip(self.sets, self.blocks, strict=True)]
        )

    def dual_prox(self, y, step):
        """The prox of the set's support function, by Moreau's identity."""
        out = np.empty_like(y)
        for Q, block in zip(self.sets, self.blocks, strict=True):
            np.subtract(y[block], Q.scaled(step).project(y[block]), out=out[block])
        return out

    def misfit(self, x):
        """Half the squared distance of the image from the set, and its gradient."""
        value, gradient = 0.0, np.zeros_like(x)
        for A, c, Q in zip(self.maps, self.scales, self.plain_sets, strict=True):
            image = A.forward(x)
            residual = image - Q.project(image)
            if squared := residual @ residual:
                value += c * c * squared / 2
                gradient += c * c * A.adjoint(residual)
        return value, gradient


def start(workload):
    """Zero or the anchor: no contender is told more than the problem."""
    return np.zeros(workload.size) if workload.anchor is None else workload.anchor.flatten()


def primal_prox(workload, x, step):
    """The prox of the domain's indicator, plus half the squared distance from any anchor."""
    if workload.anchor is not None:
        x = (x + step * workload.anchor.ravel()) / (1 + step)
    return workload.domain.project(x)
