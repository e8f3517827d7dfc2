"""The geometry of l^p recovers what that of l^2 does not.

The same method runs on the same underdetermined equation Ax = b. Only the space differs. From 0 it
finds the solution of least norm, which is nearly sparse if p is near 1.
"""

import matplotlib.pyplot as plt
import numpy as np

import opsplit as ops
from opsplit import methods, sets, spaces, stop

rng = np.random.default_rng(0)
matrix, truth = rng.normal(size=(70, 200)), np.zeros(200)
truth[rng.choice(200, 8, replace=False)] = rng.choice([-1, 1], 8) * rng.uniform(1, 2, 8)

figure, axes = plt.subplots(1, 3, figsize=(11, 3.4), sharey=True, layout="constrained")
for axis, p in zip(axes, (2, 1.3, 1.05), strict=True):
    A = ops.linear_map(matrix, domain=spaces.SequenceLp(200, p))
    problem = sets.Point(matrix @ truth) @ A
    rule = stop.Violation(problem, 1e-3)
    result = ops.iterate(methods.bregman_cq(problem), np.zeros(200), stop=rule, max_iter=20_000)

    error = np.linalg.norm(result.x - truth) / np.linalg.norm(truth)
    title = f"p = {p}: relative error {error:.3f}"
    print(f"{title} ({result.status}, {result.iterations} iterations)")
    axis.plot(truth, "o", color="0.6", fillstyle="none", label="truth")
    axis.plot(result.x, ".", label="recovered")
    axis.set_title(title)

axes[0].legend()
figure.savefig("lp_geometry.png", dpi=120)
