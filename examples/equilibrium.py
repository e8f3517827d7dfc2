"""A market equilibrium that must also respect limits on pollution.

Three firms choose how much to make at each of their two plants, and the price falls with the total
output. The Cournot-Nash equilibria solve a monotone variational inequality. A firm's plants cost
the same to run, so there are many equilibria: we want the one nearest to today's plan among those
that keep the pollution at two stations within its limits.
"""

import matplotlib.pyplot as plt
import numpy as np

import opsplit as ops
from opsplit import methods, monotone, n, sets

firms = np.kron(np.eye(3), np.ones(2))  # a firm's output is the sum over its plants
costs, top_price = np.array([10.0, 14, 18]), 58
pollution = np.array([[3, 1, 2, 0.5, 2.5, 0.5], [0.5, 1, 0.5, 1.5, 0.2, 1]])
limits, today = np.array([55.0, 32]), np.array([12.0, 1, 9, 2, 8, 1])


def marginal_loss(x):
    output = firms @ x
    return firms.T @ (costs - (top_price - output.sum()) + output)


market = monotone.Equilibrium(marginal_loss, over=sets.Box(0, 12))
equilibria = ops.fixed_points(monotone.bregman_resolvent(market))
clean = (sets.Box(0, limits) @ pollution).named("pollution")

plans = {"today": today}
for name, problem in (("equilibrium", equilibria), ("clean equilibrium", equilibria & clean)):
    T = methods.inertial_halpern(problem, anchor=today, alpha=0.05 / n, theta=0.3, epsilon=n**-2)
    plans[name] = ops.iterate(T, today, max_iter=400).x

print("Cournot's formula gives the outputs", top_price - costs - (top_price - costs).sum() / 4)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
for k, (name, x) in enumerate(plans.items()):
    print(f"{name:>18}: outputs {(firms @ x).round(2)}, pollution {(pollution @ x).round(2)}")
    left.bar(np.arange(6) + (k - 1) / 4, x, 0.25, label=name)
    right.bar(np.arange(2) + (k - 1) / 4, pollution @ x, 0.25)

right.hlines(limits, [-0.45, 0.55], [0.45, 1.45], "k", "dashed", label="limit")
left.set(
    title="output of each plant", xticks=range(6), xticklabels=["1a", "1b", "2a", "2b", "3a", "3b"]
)
right.set(title="pollution", xticks=range(2), xticklabels=["station 1", "station 2"])
left.legend()
right.legend()
figure.savefig("equilibrium.png", dpi=120)
