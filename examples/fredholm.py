"""A Fredholm equation of the first kind, whose iteration count does not depend on the mesh.

A buried mass density x >= 0 is found from the noisy field that it causes at the surface. The
problem is stated in L2, so the adjoint, the noise level and the stopping rule all mean the same
on every mesh.
"""

import matplotlib.pyplot as plt
import numpy as np

import opsplit as ops
from opsplit import maps, methods, sets, spaces, stop

DEPTH, NOISE = 0.1, 0.01
STEP = 1.8 / (2 / DEPTH) ** 2  # by Young's inequality, |A| <= 2 / DEPTH


def kernel(s, t):
    return DEPTH / (DEPTH**2 + (s - t) ** 2) ** 1.5


def density(t):
    return np.exp(-(((t - 0.3) / 0.1) ** 2)) + 0.6 * np.exp(-(((t - 0.68) / 0.08) ** 2))


figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
print(f"{'nodes':>7} {'route':>12} {'iterations':>11} {'relative error':>15}")
for nodes, style in ((100, "o"), (1000, "s"), (10_000, "^"), (50_000, "-")):
    X = spaces.L2(0, 1, nodes)
    A, truth = maps.Integral(kernel, X), X.element(density)
    noise = X.element(lambda t: np.sin(40 * t) + np.cos(67 * t))
    level = NOISE * X.norm(A(truth))
    field = A(truth) + level / X.norm(noise) * noise

    problem = sets.Box(0, np.inf) & (sets.Ball(field, 1.05 * level) @ A).named("field")
    rule = stop.Violation(problem, 1e-3)
    result = ops.iterate(methods.cq(problem, step=STEP), X.element(0), stop=rule, max_iter=5000)

    error = X.norm(result.x - truth) / X.norm(truth)
    print(f"{nodes:>7} {A.route:>12} {result.iterations:>11} {error:>15.4f}")
    look = {"label": f"{nodes} nodes", "fillstyle": "none"}
    left.plot(X.nodes, result.x, style, markevery=nodes // 25, **look)
    right.semilogy(result.history["change"], style, markevery=result.iterations // 15, **look)

left.plot(X.nodes, truth, "k:", label="truth")
left.set(xlabel="t", title="density")
right.set(xlabel="iteration", title="length of the step in L2")
left.legend()
figure.savefig("fredholm.png", dpi=120)
