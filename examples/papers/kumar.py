"""Example 6.1 of Kumar, Thakur, Turcanu and Sharma, "Regularized algorithm for the proximal split
feasibility problems": Figure 1.

A half-space and a ball in L2[0, 1], with A = S = I/2. Writes kumar.png.
"""

import numpy as np

import opsplit as ops
from opsplit import I, methods, n, sets, spaces, stop

L2 = spaces.L2(0, 1)
t = L2.nodes
CASES = {  # x_0 and x_1
    "1": (3 * np.exp(t), np.exp(t)),
    "2": (t + 1, t**2),
    "3": (2 * np.exp(t), 2 * t),
    "4": (np.exp(t) + t, 2 * t / 3),
}


def experiment():
    C, Q = sets.HalfSpace(np.exp(t), 2, space=L2), sets.Ball(t**2 + 1, 2, space=L2)
    problem = C & Q @ (I / 2) & ops.fixed_points(I / 2)
    shared = {"alpha": 1 / (4 * n), "beta": n / (2 * n + 1), "contraction": I / 3}
    return ops.compare(
        {
            "Algorithm 3.1": methods.inertial_viscosity(problem, theta=n / (2 * n + 1), **shared),
            "scheme (1.5)": methods.viscosity_split_proximal(problem, **shared),
        },
        {case: x1 for case, (_, x1) in CASES.items()},
        previous={case: x0 for case, (x0, _) in CASES.items()},
        stop=stop.Change(1e-3),
    )


def main():
    runs = experiment()
    print("Example 6.1: iterations until |x_{n+1} - x_n| < 1e-3\n")
    print(runs.to_text(["iterations"], wide=True))
    counts = np.reshape([run.iterations for run in runs], (len(CASES), 2))
    print(
        "\nPublished: no table, only a figure in which Algorithm 3.1 is ahead of scheme (1.5)."
        f"\nHere it is ahead in {(counts[:, 0] < counts[:, 1]).sum()} of {len(CASES)} cases."
        "\nThe paper prints Bx = 1, which is not linear: we take B = I, and radius 2 for Q."
    )
    runs.plot("change").savefig("kumar.png")


if __name__ == "__main__":
    main()
