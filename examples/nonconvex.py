"""A nonconvex penalty flattens the noise on a step signal without wearing down its jumps.

The split proximal iteration seeks x in a box whose differences Dx are a fixed point of the prox of
g. For the l1 norm only Dx = 0 is one, so the signal melts away. The minimax concave penalty is flat
beyond gamma * weight, so its prox also leaves large jumps alone. It is prox-regular with the
constant 1 / gamma, which requires lam < gamma.
"""

import matplotlib.pyplot as plt
import numpy as np

import opsplit as ops
from opsplit import functions, methods, sets, stop

truth = np.repeat([0.2, 1.0, 0.4, 0.9, 0.1], [15, 10, 15, 8, 12])
noisy = truth + np.random.default_rng(0).normal(0, 0.05, truth.size)
D = np.diff(np.eye(truth.size), axis=0)

figure, axis = plt.subplots(figsize=(8, 3.6), layout="constrained")
axis.plot(noisy, ".", color="0.6", label="data")
axis.plot(truth, "k:", drawstyle="steps-mid", label="truth")
print(f"data: error {np.linalg.norm(noisy - truth):.3f}")
for name, g in (("l1", functions.L1(0.1)), ("MCP", functions.MCP(0.1, gamma=3))):
    problem = sets.Box(0, 1) & ops.argmin(g) @ D
    T = methods.split_proximal(problem, lam=1)
    result = ops.iterate(T, noisy, stop=stop.Violation(problem, 0, 1e-6), max_iter=50_000)
    print(
        f"{name:>4}: error {np.linalg.norm(result.x - truth):.3f}, "
        f"{np.sum(np.abs(D @ result.x) > 1e-3)} jumps ({result.status}, {result.iterations} steps)"
    )
    axis.plot(result.x, drawstyle="steps-mid", label=name)

axis.legend()
figure.savefig("nonconvex.png", dpi=120)
