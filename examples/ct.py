"""Limited-angle CT: an image that is non-negative, fits the data and has little total variation.

python ct.py                            a simulated scan of a phantom, over 120 degrees
python ct.py htc2022_01a_limited.mat    a measured scan, over 90 degrees
"""

import sys

import numpy as np
import pictures
import scans

import opsplit as ops
from opsplit import maps
from opsplit.maps._phantom import phantom

if len(sys.argv) > 1:
    A, sinogram = scans.load(sys.argv[1])
    problem, truth = scans.problem(A, sinogram), scans.reference(sys.argv[1])
else:
    truth = phantom(128)
    A = maps.Tomography(truth.shape, np.deg2rad(np.arange(-60, 60)))
    noise = np.random.default_rng(0).normal(0, 0.05, A.codomain.shape)
    sinogram = A(truth) + noise
    misfit = np.linalg.norm(noise) / np.linalg.norm(sinogram)
    variation = np.hypot(*maps.Gradient(truth.shape)(truth)).sum()
    problem = scans.problem(A, sinogram, truth.shape, misfit, variation)

result = ops.solve(problem)

print(result.message)
for name, distance in result.violations.items():
    verdict = "met" if distance <= result.tolerances[name] else "NOT met"
    print(f"{name:>16}: {verdict} (distance {distance:.1e}, allowed {result.tolerances[name]:.1e})")
if len(sys.argv) == 1:
    print(f"relative error: {np.linalg.norm(result.x - truth) / np.linalg.norm(truth):.3f}")
elif truth is not None:
    correlation = np.corrcoef(scans.segment(result.x).ravel(), truth.ravel())[0, 1]
    print(f"correlation with the reference: {correlation:.3f}")

panels = {"back-projection": A.H(sinogram), "reconstruction": result.x}
if truth is not None:
    panels["reference"] = truth
pictures.save("ct.png", panels)
