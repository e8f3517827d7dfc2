"""Multi-coil MRI from part of k-space: the image with the sparsest wavelets that fits the data.

python mri.py                      a simulated scan of a phantom; needs PyWavelets
python mri.py cartesian_ksp.npy    centred k-space (coils, rows, columns), 0 where unmeasured
"""

import sys

import numpy as np
import pictures

import opsplit as ops
from opsplit import functions, maps, sets
from opsplit.maps._phantom import phantom


def distances(shape):
    """The distance of each entry from the centre of k-space."""
    return np.hypot(*(np.indices(shape).T - np.array(shape) // 2).T)


def simulate(size=128):
    """Four coils around a phantom. The centre of k-space is measured, and less further out."""
    rng = np.random.default_rng(0)
    plane = np.linspace(-1, 1, size) + 1j * np.linspace(-1, 1, size)[:, None]
    coils = np.array([1 / (plane - 2 * 1j**k) for k in range(4)])
    kspace = maps.MRI(coils)(phantom(size)) + rng.normal(0, 0.002, (*coils.shape, 2)) @ [1, 1j]
    return kspace * (rng.random((size, size)) * distances((size, size)) ** 1.5 < 45)


kspace = np.load(sys.argv[1]).astype(complex) if len(sys.argv) > 1 else simulate()
mask = kspace[0] != 0
data, shape = kspace[:, mask], mask.shape

# The fully measured centre gives a blurred image from each coil, and so its sensitivity.
F = maps.Fourier(shape, centered=True)
window = np.cos(np.pi / 2 * np.minimum(distances(shape) / distances(shape)[~mask].min(), 1))
blurred = np.array([F.H(window * coil) for coil in kspace])
E = maps.MRI(blurred / np.linalg.norm(blurred, axis=0), mask)

problem = (sets.Ball(data, 0.05 * np.linalg.norm(data)) @ E).named("data")
sparsity = functions.L1() @ maps.Wavelet(shape, "db4" if len(sys.argv) > 1 else "haar", 4)
result = ops.solve(problem, minimize=sparsity, tol=1e-2)  # finer than the noise
print(result.message)

panels = {
    f"k-space: {mask.mean():.0%} measured": mask,
    "zero-filled": abs(E.H(data)),
    "reconstruction": abs(result.x),
}
pictures.save("mri.png", panels)
