"""Radiotherapy with a dose-volume constraint: at most 30% of the core may get more than 10 Gy.

That set is not convex. A plan that is found is verified, but a failure would prove nothing.

    python dose_volume.py                       a made-up slice
    python dose_volume.py tg119_bixel5_A.npz    the TG-119 phantom
"""

import sys

import doses
import numpy as np

import opsplit as ops
from opsplit import sets

A, rows = doses.load(*sys.argv[1:])
bounds = (
    sets.Box(50, 55).on(rows["target"]).named("target")
    & sets.Box(-np.inf, 20).on(rows["core"]).named("core")
    & sets.Box(-np.inf, 55).on(rows["body"]).named("body")
)
convex = sets.NonNegative().named("weights") & bounds @ A
sparing = (sets.MaxDoseVolume(10, 0.3).on(rows["core"]) @ A).named("core volume")

first = ops.solve(convex)
second = ops.solve(convex & sparing, first.x)

plans = {}
for name, result in {"with it": second, "without it": first}.items():
    plans[name] = A @ result.x
    share = np.mean(plans[name][rows["core"]] > 10.01)
    print(f"{name}: {result.status}, with {share:.1%} of the core above 10 Gy")
doses.save_histograms("dose_volume.png", rows, plans, marks=[(10, 30)])
