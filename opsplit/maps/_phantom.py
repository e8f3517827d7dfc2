"""A test image for examples and demonstrations."""

import numpy as np

from .._arrays import Array

# Shepp and Logan's head, with Toft's contrasts: value, half-axes, centre, tilt in degrees.
_ELLIPSES = [
    (1.0, 0.69, 0.92, 0.0, 0.0, 0),
    (-0.8, 0.6624, 0.874, 0.0, -0.0184, 0),
    (-0.2, 0.11, 0.31, 0.22, 0.0, -18),
    (-0.2, 0.16, 0.41, -0.22, 0.0, 18),
    (0.1, 0.21, 0.25, 0.0, 0.35, 0),
    (0.1, 0.046, 0.046, 0.0, 0.1, 0),
    (0.1, 0.046, 0.046, 0.0, -0.1, 0),
    (0.1, 0.046, 0.023, -0.08, -0.605, 0),
    (0.1, 0.023, 0.023, 0.0, -0.606, 0),
    (0.1, 0.023, 0.046, 0.06, -0.605, 0),
]


def phantom(size: int = 128) -> Array:
    """The Shepp-Logan head on a square of ``size`` pixels, with values in [0, 1]."""
    grid = (2 * np.arange(size) + 1) / size - 1
    plane = grid - 1j * grid[:, None]
    image = np.zeros((size, size))
    for value, width, height, x, y, tilt in _ELLIPSES:
        z = (plane - complex(x, y)) * np.exp(-1j * np.deg2rad(tilt))
        image += value * (np.hypot(z.real / width, z.imag / height) <= 1)
    return image.clip(0, 1)
