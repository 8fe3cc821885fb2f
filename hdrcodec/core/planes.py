"""Whole-image statistics, repairs and layout changes that several modules need."""

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes, Floats, Strips
from hdrcodec.core.errors import warn
from hdrcodec.core.kernels.halves import widen
from hdrcodec.core.kernels.pointwise import survey
from hdrcodec.core.rows import ArrayRows, PixelRows
from hdrcodec.core.threads import over_strips

_SAMPLE_PIXELS, _LEAST_SAMPLE_PIXELS = 100_000, 20_000


def sample_step(height: int, width: int) -> int:
    """A stride that leaves enough pixels for statistics. It is odd, so that it does not lock on to a mosaic."""
    return max(int(np.sqrt(height * width / _SAMPLE_PIXELS)), 3 * (height * width >= 9 * _LEAST_SAMPLE_PIXELS)) | 1


def sample_pairs(pixels: PixelRows) -> tuple[Floats, Floats]:
    """A sample of the pixels, and of the pixel after each in its row (or, in a single column, below it)."""
    height, width = pixels.shape[:2]
    step = sample_step(height, width)
    rows, columns = np.arange(0, height, step), np.arange(0, width, step)
    following = np.minimum(rows + (width == 1), height - 1), np.minimum(columns + 1, width - 1)
    return pixels.every(step, step), pixels.grid(*following)


def as_floats(samples: NDArray[Any]) -> Floats:
    """Rows of samples as contiguous float32. What overflows becomes infinite."""
    if samples.dtype != np.float16:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.require(samples, np.float32, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])
    floats = np.empty(samples.shape, np.float32)
    over_strips(lambda top, bottom: widen([samples[top:bottom]], floats[top:bottom]), *samples.shape[:2])
    return floats


def channel_ranges(pixels: PixelRows) -> tuple[Floats, Floats]:
    lows, highs, _ = zip(*_survey(pixels), strict=True)
    return np.min(lows, axis=0), np.max(highs, axis=0)


def plane_range(plane: Floats) -> tuple[float, float]:
    low, high = channel_ranges(ArrayRows(plane[..., None]))
    return float(low[0]), float(high[0])


def round_to_codes(strip: Strips, shape: tuple[int, ...]) -> Bytes:
    """Interleaved 8-bit pixels from the planes that `strip(top, bottom)` gives."""
    codes = np.empty(shape, np.uint8)

    def fill(top: int, bottom: int) -> None:
        for channel, plane in enumerate(strip(top, bottom)):
            codes[top:bottom, :, channel] = np.clip(plane + np.float32(0.5), 0, 255)

    over_strips(fill, shape[0], shape[1])
    return codes


def block_means(at: Callable[[NDArray[np.intp], NDArray[np.intp]], Floats], height: int, width: int) -> Floats:
    """For each 8x8 block, the mean of two pixels of the planes that `at(rows, columns)` gives."""
    rows = np.minimum(np.arange(-(-height // 8)) * 8 + 4, height - 1)
    columns = np.minimum(np.arange(-(-width // 8) * 2) * 4 + 2, width - 1)

    def strip(top: int, bottom: int) -> Floats:
        planes = at(rows[top:bottom], columns)
        return np.asarray((planes[..., 0::2] + planes[..., 1::2]) / 2, np.float32)

    return np.concatenate(over_strips(strip, len(rows), 2 * width), axis=1)


def crc(data: bytes | NDArray[Any], start: int = 0) -> int:
    if isinstance(data, bytes):  # a file is too short to repay the import below
        return zlib.crc32(data, start)
    from imagecodecs import deflate_crc32  # the same checksum, ten times as fast

    buffer: Any = np.ascontiguousarray(data).reshape(-1).view(np.uint8)
    return deflate_crc32(buffer, start)


def held_plane(strip: Strips, height: int, width: int) -> Strips:
    """Computes a plane once, and returns a function that gives its rows from memory."""
    plane = np.empty((height, width), np.float32)
    over_strips(lambda top, bottom: np.copyto(plane[top:bottom], strip(top, bottom)), height, width)
    return lambda top, bottom: plane[top:bottom]


def finite_pixels(pixels: Floats) -> Floats:
    """Height x width x channels. NaN takes the mean of its neighbours, and infinity its channel's extreme."""
    pixels = np.atleast_3d(pixels)
    if _all_finite(pixels):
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


def _all_finite(pixels: Floats) -> bool:
    return all(finite for _, _, finite in _survey(ArrayRows(pixels)))


def _survey(pixels: PixelRows) -> list[tuple[Floats, Floats, bool]]:
    return over_strips(lambda top, bottom: survey(pixels.strip(top, bottom)), *pixels.shape[:2])
