"""Wraps resample.c."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.kernels.library import DOUBLE, FLOATS, INDEX, INT64S, bind, require

_reduce = bind("reduce", FLOATS, *[INDEX] * 6, FLOATS, FLOATS, FLOATS)
_interpolate = bind("interpolate", FLOATS, INDEX, INDEX, DOUBLE, DOUBLE, *[INDEX] * 4, FLOATS, FLOATS)
_box_reduce = bind("box_reduce", FLOATS, *[INDEX] * 4, FLOATS, FLOATS)
_resize = bind("resize", FLOATS, INDEX, INDEX, *[INT64S, FLOATS, INDEX, INDEX] * 2, FLOATS, FLOATS)


class Taps(NamedTuple):
    """For each output along one axis: its first input, and the weights of the inputs from there."""

    starts: NDArray[np.int64]
    weights: Floats


def reduce(plane: Floats, factor: int, top: int, bottom: int, mean: Floats, spread: Floats | None = None) -> None:
    """Fills rows of `mean`, and of `spread` (the standard deviation), under a tent window at every `factor` samples."""
    height, width = plane.shape
    require(factor in (2, 4) and plane.size > 0 and mean.shape == (-(-height // factor), -(-width // factor)))
    require(0 <= top <= bottom <= len(mean) and (spread is None or spread.shape == mean.shape))
    scratch = np.empty(2 * (width + 16), np.float32)
    outputs = mean, mean if spread is None else spread
    _reduce(plane, height, width, factor, spread is not None, top, bottom, scratch, *outputs)


def interpolate(plane: Floats, ratios: tuple[float, float], top: int, bottom: int, width: int) -> Floats:
    """Rows of a bilinear enlargement. `ratios` are the plane's cells per output sample, down and across."""
    require(plane.ndim == 2 and plane.size > 0)
    out = np.empty((bottom - top, width), np.float32)
    _interpolate(plane, *plane.shape, *ratios, top, bottom, width, False, np.empty(2 * width, np.float32), out)
    return out


def add_interpolated(plane: Floats, ratios: tuple[float, float], top: int, out: Floats) -> None:
    """Adds the same enlargement to `out`, which holds its rows from `top`."""
    require(plane.ndim == out.ndim == 2 and plane.size > 0)
    rows, width = out.shape
    _interpolate(plane, *plane.shape, *ratios, top, top + rows, width, True, np.empty(2 * width, np.float32), out)


def box_reduce(pixels: Floats, factor: int) -> Floats:
    """Means over squares, for a plane or for interleaved pixels. Squares at the far edges may be smaller."""
    height, width = pixels.shape[:2]
    require(factor >= 1 and pixels.ndim in (2, 3) and pixels.size > 0)
    out = np.empty((-(-height // factor), -(-width // factor), *pixels.shape[2:]), np.float32)
    sums = np.empty(pixels[0].size, np.float32)
    _box_reduce(np.ascontiguousarray(pixels), height, width, len(sums) // width, factor, sums, out)
    return out


def resize(pixels: Floats, down: Taps, across: Taps, out: Floats) -> None:
    """Fills `out` with interleaved `pixels`, filtered down and across."""
    height, width, channels = pixels.shape
    require(channels in (1, 3) and out.shape == (len(down.starts), len(across.starts), channels))
    for (starts, weights), side in ((down, height), (across, width)):
        require(len(weights) == len(starts) and 0 <= starts.min() <= starts.max() <= side - weights.shape[1])
    axes = (each for taps in (down, across) for each in (*taps, *taps.weights.shape[::-1]))
    _resize(
        np.ascontiguousarray(pixels), width * channels, channels, *axes, np.empty(width * channels + 1, np.float32), out
    )
