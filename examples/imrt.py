"""Radiotherapy planning: beamlet weights that keep each structure's dose within its bounds.

python imrt.py                       a made-up slice
python imrt.py tg119_bixel5_A.npz    the TG-119 phantom, with its structures file beside it
"""

import sys

import doses
import numpy as np

import opsplit as ops
from opsplit import sets

A, rows = doses.load(*sys.argv[1:])
bounds = {"target": (50, 55), "core": (-np.inf, 15), "body": (-np.inf, 55)}

problem = sets.NonNegative().named("weights")
for name, (lower, upper) in bounds.items():
    problem &= (sets.Box(lower, upper).on(rows[name]) @ A).named(name)  # one product serves all
result = ops.solve(problem)

print(result.message)
dose = A @ result.x
for name, voxels in rows.items():
    print(f"{name:>6}: {dose[voxels].min():5.2f} to {dose[voxels].max():5.2f} Gy")
doses.save_histograms("imrt.png", rows, {"": dose}, marks=[(50, 100), (55, 0), (15, 0)])
