"""PNG and TIFF images, with the values that they store."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array
from .._extras import require
from ._contents import FileError, Item, dense_size, take


def png(path: Path, name: str | None, limit: float) -> Any:
    with path.open("rb") as file:
        depth, colour = file.read(26)[24:]
    if depth == 16 and colour != 0:
        raise FileError("16-bit colour in PNG would be cut to 8 bits. Save it as grey, or as TIFF.")
    # The plugin is called directly so that max_bytes is the only limit on size.
    with require("PIL.PngImagePlugin", "reading a PNG file").PngImageFile(path) as image:
        shape = (image.height, image.width)
        size = dense_size(shape, 4 if colour else max(depth // 8, 1))
        return take({"": Item(shape, size, partial(_pixels, image))}, name, limit)


def _pixels(image: Any) -> Array:
    if image.mode != "P":
        return np.array(image)
    colours = np.array(image.convert("RGBA"))[..., :3]
    return colours[..., 0] if (colours == colours[..., :1]).all() else colours


def tiff(path: Path, name: str | None, limit: float) -> Any:
    tifffile = require("tifffile", "reading a TIFF file")

    def read(series: Any) -> Array:
        page = series.keyframe
        if page.compression in tifffile.TIFF.DECOMPRESSORS and page.predictor != 3:
            return series.asarray()
        # tifffile has no LZW of its own, which is what most image editors write.
        with require("PIL.TiffImagePlugin", "reading a compressed TIFF").TiffImageFile(path) as im:
            frames = []
            for each in series.pages:
                im.seek(each.index)
                frames.append(np.array(im))
        if frames[0].shape != page.shape or frames[0].itemsize < series.dtype.itemsize:
            raise FileError("its compression cannot be undone without loss. Save it uncompressed.")
        return np.array(frames).astype(series.dtype).reshape(series.shape)

    with tifffile.TiffFile(path) as file:
        items = {
            f"series{k}": Item(s.shape, dense_size(s.shape, s.dtype.itemsize), partial(read, s))
            for k, s in enumerate(file.series)
        }
        return take(items, name, limit)
