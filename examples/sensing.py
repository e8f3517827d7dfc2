"""Compressed sensing: 50 spikes among 1024 entries, from 256 random measurements.

Among all solutions of Ax = b, the one of least l1 norm is the sparse one, and the shortest is not.
"""

import matplotlib.pyplot as plt
import numpy as np

import opsplit as ops
from opsplit import functions, sets

rng = np.random.default_rng(0)
truth = np.zeros(1024)
spikes = rng.choice(truth.size, 50, replace=False)
truth[spikes] = rng.standard_normal(spikes.size)
A = rng.standard_normal((256, truth.size)) / 16

problem = (sets.Point(A @ truth) @ A).named("measurements")
results = {
    "least l2 norm": ops.solve(problem, nearest_to=np.zeros(truth.size)),
    "least l1 norm": ops.solve(problem, minimize=functions.L1()),
}

figure, axes = plt.subplots(2, figsize=(9, 5), sharex=True, sharey=True, layout="constrained")
for axis, (name, result) in zip(axes, results.items(), strict=True):
    error = np.linalg.norm(result.x - truth) / np.linalg.norm(truth)
    print(f"{name}: {result.status} in {result.iterations} iterations, relative error {error:.1e}")
    axis.plot(result.x, linewidth=0.8, label=name)
    axis.plot(spikes, truth[spikes], "o", fillstyle="none", label="true spikes")
    axis.legend(loc="lower right", ncols=2)
figure.savefig("sensing.png")
print("saved sensing.png")
