"""Replaces the pixels that no format but floating point can hold."""

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.errors import warn
from hdrcodec.core.planes import all_finite


def finite_pixels(pixels: Floats) -> Floats:
    """Height x width x channels. NaN takes the mean of its neighbours, and infinity its channel's extreme."""
    pixels = np.atleast_3d(pixels)
    if all_finite(pixels):
        return pixels
    nans, infinities = (int(test(pixels).any(axis=2).sum()) for test in (np.isnan, np.isinf))
    warn(f"replaced {nans} NaN and {infinities} infinite pixels")
    pixels = pixels.copy()
    for channel in range(pixels.shape[2]):
        plane = pixels[..., channel]
        finite = np.isfinite(plane)
        low, high = (plane[finite].min(), plane[finite].max()) if finite.any() else (0, 0)
        rows, columns = np.nonzero(np.isnan(plane))
        totals, counts = np.zeros(len(rows)), np.zeros(len(rows))
        for down, across in ((-1, 0), (1, 0), (0, -1), (0, 1)):
            beside = np.clip(rows + down, 0, len(plane) - 1), np.clip(columns + across, 0, plane.shape[1] - 1)
            totals += np.where(finite[beside], plane[beside], 0)
            counts += finite[beside]
        plane[rows, columns] = totals / np.maximum(counts, 1)
        plane[plane == np.inf], plane[plane == -np.inf] = high, low
    return pixels
