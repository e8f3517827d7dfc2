"""Deblur a photograph: keep it in [0, 1], fit the data to the noise level, bound its variation.

python deblur.py    needs scikit-image for its `camera` photograph (Lav Varshney, CC0)
"""

import numpy as np
import pictures
from skimage.data import camera

import opsplit as ops
from opsplit import maps, sets

truth = camera() / 255
bell = np.exp(-((np.arange(-8, 9) / 2) ** 2) / 2)
blur = maps.Convolution(truth.shape, np.outer(bell, bell) / bell.sum() ** 2, "periodic")
gradient = maps.Gradient(truth.shape)
noise = np.random.default_rng(0).normal(0, 0.01, truth.shape)
blurred = blur(truth) + noise

problem = (
    sets.Box(0, 1).named("range")
    & (sets.Ball(blurred, np.linalg.norm(noise)) @ blur).named("data")
    & (sets.GroupL1Ball(0.35 * np.hypot(*gradient(truth)).sum()) @ gradient).named("variation")
)
result = ops.solve(problem)
print(result.message)

panels = {"original": truth}
for name, image in {"blurred": blurred, "restored": result.x}.items():
    title = f"{name}: PSNR {-10 * np.log10(np.mean((image - truth) ** 2)):.1f} dB"
    panels[title] = image
    print(title)
details = {title: image[60:316, 130:386] for title, image in panels.items()}
pictures.save("deblur.png", details, vmin=0, vmax=1)
