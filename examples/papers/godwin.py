"""Examples 6.1 and 6.2 of Godwin, Alakoya, Mewomo and Yao, "Approximation of solutions of the
split minimization problem with multiple output sets and common fixed point problems in real Banach
spaces": Tables 1 to 4 and Figures 1 to 4.

Writes godwin_1.png to godwin_4.png.
"""

from functools import partial, reduce
from operator import and_

import numpy as np

import opsplit as ops
from opsplit import I, functions, maps, methods, n, sets, spaces, stop

# The printed weights sum to 1 - 2^-8. The first one gets the rest.
PHI = [1 / 2 + 2**-8, *(2.0 ** -(j + 1) for j in range(1, 8))]

PLANE = {
    "anchor": np.ones(2),
    "cases": {  # x_0 and x_1
        "1": ([1.00, 1.25], [0.34, 1.30]),
        "2": ([1.50, 2.60], [0.75, 1.40]),
        "3": ([-2.50, 1.30], [1.75, -0.45]),
        "4": ([2.50, -1.30], [1.75, 0.45]),
    },
    "theta": [1.5, 2.0, 2.5, 3.0, 3.5],
    "epsilon": [(n + 2) ** -2, 2 / (n + 5) ** 2, (n + 3) ** -3, (n + 1) ** -4, 2 / (n + 4) ** 4],
}

L2 = spaces.L2(0, 2 * np.pi)
t = L2.nodes
INTERVAL = {
    "anchor": t + 1,
    "cases": {
        "1": (t + 5, t**3 + t + 1),
        "2": (np.exp(2 * t), 0.3 * np.exp(2 * t)),
        "3": (np.exp(2 * t), t + 1),
        "4": (t**2 + t + 3, t + 2),
    },
    "theta": [0.2, 0.4, 0.6, 0.8, 1.0],
    "epsilon": [(n + 1) ** -2, (n + 3) ** -2, 2 / (n + 1) ** 3, 2 / (n + 3) ** 3, 2 / (n + 1) ** 4],
}


def in_the_plane():
    """Example 6.1."""
    terms = [ops.argmin(functions.Norm(i + 1)) @ ((i + 1) * I) for i in range(4)]
    return reduce(and_, terms + [ops.fixed_points(2 / (3 * j) * I) for j in range(1, 8)])


def on_the_interval(first_map):
    """Example 6.2."""
    C, Q = sets.HalfSpace(t**2 + 1, 1, space=L2), sets.Ball(np.sin(t), 4, space=L2)
    mean = maps.Integral(lambda s, t: 0.1, L2)
    terms = [C @ first_map, Q @ mean, Q @ mean, Q @ mean]
    return reduce(and_, terms + [ops.fixed_points(I / (2 * j)) for j in range(1, 8)])


def sweep(setting, varied, variants):
    """One table: ``varied`` takes its five values, and the other parameter its first one."""
    fixed = {name: setting[name][0] for name in ("theta", "epsilon")}
    algorithm = partial(
        methods.inertial_halpern, anchor=setting["anchor"], alpha=1 / (n + 1), phi=PHI, **fixed
    )

    def variant(given):
        return lambda **value: algorithm(**given, **value)

    return ops.compare(
        {name: variant(given) for name, given in variants.items()},
        {case: x1 for case, (_, x1) in setting["cases"].items()},
        previous={case: x0 for case, (x0, _) in setting["cases"].items()},
        grid={varied: setting[varied]},
        stop=stop.Change(1e-3),
    )


def example_1(varied):
    problem = in_the_plane()
    variants = {f"rho = {rho}": {"problem": problem, "rho": rho} for rho in (1, 0.85)}
    return sweep(PLANE, varied, variants)


def example_2(varied):
    first_maps = {"T_0 = I": I, "T_0 = exp(-st)": maps.Integral(lambda s, t: np.exp(-s * t), L2)}
    variants = {name: {"problem": on_the_interval(T)} for name, T in first_maps.items()}
    return sweep(INTERVAL, varied, variants)


def report(number, runs, varied, published):
    """Print the table with the cases as rows, and draw the curves of its first method."""
    names = list(dict.fromkeys(run.method for run in runs))
    values = dict.fromkeys(str(run.parameters[varied]) for run in runs)
    print(f"\nTable {number}: iterations for {varied} = {', '.join(values)}\n")
    print("case" + "".join(f"{name:>24}" for name in ["published", *names]))
    for case, row in zip("1234", published, strict=True):
        ours = ([run.iterations for run in runs.select(start=case, method=name)] for name in names)
        print(f"{case:4}" + "".join(f"{''.join(f'{c:4}' for c in r):>24}" for r in [row, *ours]))
    print(f"The slowest run here took {1000 * max(run.seconds for run in runs):.0f} ms.")
    runs.select(method=names[0]).plot("change").savefig(f"godwin_{number}.png")


def main():
    print("Example 6.1, in the plane")
    report(1, example_1("theta"), "theta", np.full((4, 5), 40))
    report(2, example_1("epsilon"), "epsilon", np.full((4, 5), 40))
    print(
        "\nThe paper does not state its step. The default rho = 1 gives other counts than it does;"
        "\nrho = 0.85 is a value that we fitted to its tables."
    )

    print("\nExample 6.2, in L2[0, 2 pi]")
    third, fourth = np.full((2, 4, 5), 42)
    third[2, 4], fourth[3, 3] = 14, 142  # as printed
    report(3, example_2("theta"), "theta", third)
    report(4, example_2("epsilon"), "epsilon", fourth)
    size = L2.norm(INTERVAL["anchor"])
    print(
        "\nOur counts differ from the paper's, under both readings of T_0. The L2 norm cannot give"
        f"\n42: the anchor alone moves the iterate by about {size:.1f}/n^2, which is "
        f"{size / 42**2:.4f} at n = 42.\nMost of the paper's runs took between 5 and 79 s."
    )


if __name__ == "__main__":
    main()
