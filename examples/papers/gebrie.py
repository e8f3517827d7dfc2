"""Example 4.1 of Gebrie, Taddele and Yimer, "A new convergence analysis for minimum norm solution
of split system of nonsmooth minimization problems": Table 1 and Figures 1 and 2.

Three quadratics on x, and the norm and a dead zone on Ax. Writes gebrie.png.
"""

import numpy as np

import opsplit as ops
from opsplit import functions, methods, steps, stop

PUBLISHED = {(2, 2): 13, (3, 5): 15, (15, 10): 16}  # (p, q): iterations
DRAWS = 25


def instance(size, data="uniform", seed=0):
    """A random problem from R^p to R^q, and a random start."""
    (p, q), rng = size, np.random.default_rng(seed)
    draw = rng.random if data == "uniform" else rng.standard_normal
    f1, f2, f3 = (ops.argmin(functions.Quadratic(R.T @ R)) for R in draw((3, p, p)))
    outputs = ops.argmin(functions.Norm()) & ops.argmin(functions.DeadZone(1))
    return f1 & f2 & f3 & outputs @ draw((q, p)), draw(p)


def algorithm(problem, **step):
    return methods.minimum_norm_descent(
        problem,
        alpha=lambda n: 1 / (n + 1),
        beta=lambda n: (2 * n + 1) / (3 * n + 6),
        eta=[1 / 2, 1 / 3],
        **step,
    )


def run(problem, x, **step):
    """Until |x_{n+1} - x_n| < 1e-3 |x_2 - x_1|."""
    T = algorithm(problem, **step)
    return ops.iterate(T, x, stop=stop.Change(1e-3 * np.linalg.norm(T(x) - x)))


def table():
    """For each size and kind of data, the iterations of every draw."""
    kinds = ["uniform", "normal"]
    runs = ops.compare(
        lambda size, data, seed: run(*instance(size, data, seed)),
        np.zeros(1),  # each draw brings its own start
        grid={"size": list(PUBLISHED), "data": kinds, "seed": range(DRAWS)},
    )
    return {
        (size, data): [run.iterations for run in runs.select(size=size, data=data)]
        for size in PUBLISHED
        for data in kinds
    }


def figures():
    """The paper's two large starts, with its own step and the two others that it quotes."""
    policies = {
        "|A*r + s|^2 (the paper's)": None,
        "max(|A*r|^2, |s|^2)": steps.AdaptiveMax(),
        "|A*r|^2 + |s|^2": steps.AdaptiveSum(),
    }

    def with_step(step):
        return lambda x: run(instance((x.size, x.size))[0], x, step=step)

    starts = {"10 in R^15": np.full(15, 10.0), "100 in R^50": np.full(50, 100.0)}
    return ops.compare({name: with_step(step) for name, step in policies.items()}, starts)


def main():
    counts = table()
    print(f"Table 1: iterations at rho = 0.5, as the median (least to most) of {DRAWS} draws\n")
    print(f"{'p':>3}{'q':>4}{'published':>11}{'uniform data':>18}{'normal data':>18}")
    for (p, q), published in PUBLISHED.items():
        cells = (counts[(p, q), data] for data in ("uniform", "normal"))
        ours = "".join(f"{f'{np.median(c):.0f} ({min(c)} to {max(c)})':>18}" for c in cells)
        print(f"{p:3}{q:4}{published:11}{ours}")
    print(
        "\nOur counts differ from the paper's. It publishes neither its random data nor its step."
        "\nIts two comparison algorithms are not defined in it, and are left out."
    )

    runs = figures()
    print("\nFigures 1 and 2, with three denominators of the step. The paper gives no counts.\n")
    print(runs.to_text(["iterations"], wide=True))
    runs.plot("change").savefig("gebrie.png")


if __name__ == "__main__":
    main()
