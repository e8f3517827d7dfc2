"""Dose matrices for the radiotherapy examples, and their dose-volume histograms.

The real case is the C-shape phantom of AAPM TG-119, from the CORT data set (Craft et al., 2014),
with a dose matrix computed by pyRadPlan.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse


def load(path=None):
    """The dose in Gy per unit of each beamlet, and the rows of the target, the core and the body.

    ``path`` is tg119_bixel5_A.npz or its folder. Without it the case is a slice made up here.
    """
    if path is None:
        return stand_in()
    path = Path(path) / "tg119_bixel5_A.npz" if Path(path).is_dir() else Path(path)
    rows = np.load(path.with_name(path.name.replace("_A.npz", "_structures.npz")))
    return scipy.sparse.load_npz(path), {name: rows[name] for name in ("target", "core", "body")}


def stand_in():
    """A C-shaped target around a core, in a disc of 10 cm radius, under nine beams."""
    grid = np.arange(-10, 10.1, 0.4)
    voxels = (grid + 1j * grid[:, None]).ravel()
    voxels = voxels[abs(voxels) < 10]
    beams = []
    for angle in np.arange(9) * 2 * np.pi / 9:
        seen = (voxels * np.exp(-1j * angle))[:, None]
        depth = seen.real + np.sqrt(100 - seen.imag**2)
        profile = np.exp(-(((seen.imag - np.arange(-4.5, 4.6, 0.5)) / 0.4) ** 2))
        beams.append(np.exp(-0.05 * depth) * profile * (profile > 1e-4))
    core = abs(voxels) < 1
    target = (abs(voxels) > 1.6) & (abs(voxels) < 3.7) & (voxels.imag > -0.8)
    masks = {"target": target, "core": core, "body": ~target & ~core}
    rows = {name: np.flatnonzero(mask) for name, mask in masks.items()}
    return scipy.sparse.csr_array(np.hstack(beams)), rows


def save_histograms(name, rows, plans, marks=()):
    """For each structure and plan, the share of the volume that gets at least a given dose."""
    figure, axis = plt.subplots(figsize=(8, 4.5), layout="constrained")
    for (plan, dose), style in zip(plans.items(), ["-", "--"], strict=False):
        for k, (structure, voxels) in enumerate(rows.items()):
            levels = np.r_[0, np.sort(dose[voxels])]
            label = f"{structure} {plan}".strip()
            axis.step(
                levels, np.linspace(100, 0, levels.size), f"C{k}{style}", where="post", label=label
            )
    for level, percent in marks:
        axis.plot(level, percent, "kv", clip_on=False)
    axis.set(xlabel="dose (Gy)", ylabel="volume (%)", xlim=(0, 60), ylim=(0, 102))
    axis.grid(alpha=0.3)
    figure.legend(loc="outside right upper")
    figure.savefig(name)
    print(f"saved {name}")
