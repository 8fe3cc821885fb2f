"""Planes to and from the sidecar's grid, whose cells are squares of `scale` pixels."""

from collections.abc import Callable, Iterable

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.kernels.resample import box_reduce, interpolate
from hdrcodec.core.threads import over_strips


def shrink(strip: Callable[[int, int], list[Floats]], height: int, width: int, scale: int) -> Floats:
    """The cell means of the planes that `strip(top, bottom)` gives."""
    strips = over_strips(lambda top, bottom: cell_means(strip(top, bottom), scale), height, width, multiple=scale)
    return np.concatenate(strips, axis=1)


def stretch(cells: Floats, scale: int, top: int, bottom: int, width: int) -> Floats:
    """Bilinear, as the paper advises: anything sharper invents high frequencies."""
    return interpolate(cells, (1 / scale, 1 / scale), top, bottom, width)


def upper_band(plane: Floats, scale: int) -> Floats:
    return plane - stretch(box_reduce(plane, scale), scale, 0, *plane.shape)


def cell_means(planes: Iterable[Floats], scale: int) -> Floats:
    return np.array([box_reduce(plane, scale) for plane in planes])
