"""The nearest point to 8 digits or more, computed without opsplit and kept on disk."""

import hashlib
import itertools
import os
from pathlib import Path

import numpy as np
from numpy.linalg import norm

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "opsplit-benchmarks"


def dual_fista(anchor, domain, terms):
    """Restarted FISTA on the dual. Yields x and the residual of the optimality conditions.

    x = P_C(anchor - sum A_i* y_i) is the nearest point if each y_i is normal to Q_i at A_i x.
    """
    steps = [1 / (len(terms) * A.norm**2) for A, _ in terms]
    ahead = duals = [np.zeros(A.shape[0]) for A, _ in terms]
    age = 0
    while True:
        pull = sum(A.adjoint(y) for (A, _), y in zip(terms, ahead, strict=True))
        x = domain.project(anchor - pull)
        new, residual, ascent = [], 0, 0
        for (A, Q), t, y, old in zip(terms, steps, ahead, duals, strict=True):
            image = A.forward(x)
            move = image - Q.project(image + y / t)
            new.append(y + t * move)
            residual = max(residual, norm(move) / norm(image))
            ascent += move @ (new[-1] - old)
        yield x, residual
        age = age + 1 if ascent >= 0 else 0
        ahead = [y + age / (age + 3) * (y - old) for y, old in zip(new, duals, strict=True)]
        duals = new


def nearest_point(anchor, domain, terms, tol=1e-8):
    """Go on until the residual is below ``tol``, and so is the move in the last half of the run."""
    probe = 1e3 * np.sin(np.arange(anchor.size))  # far outside, so each set's data shows
    marks = [tol], anchor, domain.project(probe), *(Q.project(A.forward(probe)) for A, Q in terms)
    file = CACHE / f"{hashlib.sha256(np.concatenate(marks).astype('f4')).hexdigest()[:20]}.npy"
    if file.exists():
        return np.load(file)
    iterates, before = dual_fista(anchor, domain, terms), anchor
    for doubling in range(10):
        x, residual = next(itertools.islice(iterates, 250 << doubling, None))
        if residual <= tol and norm(x - before) <= tol * norm(x):
            CACHE.mkdir(parents=True, exist_ok=True)
            np.save(file, x)
            return x
        before = x
    raise RuntimeError(f"the reference solution is stuck at a residual of {residual:.1e}.")
