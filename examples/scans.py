"""Load a measured X-ray scan of the Helsinki Tomography Challenge 2022.

Data: A. Meaney, F. Silva de Moura and S. Siltanen, doi:10.5281/zenodo.6984868, CC BY 4.0.

    python scans.py [htc2022_01a_limited.mat]    describes the scan
"""

import re
import sys
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from opsplit import maps, sets


def load(path, size=128, binning=4):
    """The projector for an image of ``size``² pixels in 1/mm, and the binned sinogram."""
    contents = loadmat(path, simplify_cells=True)
    scan = contents.get("CtDataLimited") or contents.get("CtDataFull")
    if scan is None:
        raise ValueError(f"{path} holds neither CtDataLimited nor CtDataFull, so it is not a scan.")
    angles = np.deg2rad(np.asarray(scan["parameters"]["angles"], float))
    sinogram = scan["sinogram"].astype(float).reshape(angles.size, -1, binning).mean(axis=2)
    projector = maps.Tomography(
        (size, size),
        angles,
        cells=sinogram.shape[1],
        pixel_size=0.1483223 * 512 / size,
        cell_size=0.2 * binning,
        source_distance=410.66,
        detector_distance=143.08,
    )
    return projector, sinogram


def problem(A, sinogram, shape=(128, 128), misfit=0.006, variation=17.0):
    """Non-negative images that fit the data and have little total variation.

    ``A`` is the projector or its matrix.
    """
    return (
        sets.Box(0, np.inf).named("non-negative")
        & (sets.Ball(sinogram, misfit * np.linalg.norm(sinogram)) @ A).named("data")
        & (sets.GroupL1Ball(variation) @ maps.Gradient(shape)).named("total variation")
    )


def reference(path, size=128):
    """The challenge's segmentation at ``size``² pixels, or None if it is not beside the scan."""
    path = Path(path)
    path = path.with_name(re.sub("_limited$", "", path.stem) + "_recon_fbp_seg.mat")
    if not path.exists():
        return None
    fine = loadmat(path, simplify_cells=True)["reconFullFbpSeg"]
    return fine.reshape(size, 512 // size, size, -1).mean(axis=(1, 3)) > 0.5


def segment(image):
    """The pixels above Otsu's threshold, which best separates the values into two classes."""
    values = np.sort(image, axis=None)
    below = np.arange(1, values.size)
    spread = np.cumsum(values - values.mean())[:-1] ** 2 / (below * (values.size - below))
    return image > values[spread.argmax()]


if __name__ == "__main__":
    if len(sys.argv) > 1:
        projector, sinogram = load(sys.argv[1])
        print(f"{sinogram.shape[0]} angles, {sinogram.shape[1]} cells, norm {projector.norm():.4g}")
    else:
        print(__doc__)
