"""Resizes pictures in linear light."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.icc import SRGB
from hdrcodec.core.colour.transfer import linear_to_srgb
from hdrcodec.core.kernels import pointwise, resample
from hdrcodec.core.threads import over_strips

Box: TypeAlias = tuple[float, float, float, float]
"""Left, top, right and bottom, as in Pillow. They need not be whole numbers."""

_SAMPLED_ROWS, _MOST_LOSS = 64, 0.025
_CODES = (255 * linear_to_srgb(np.linspace(0, 1, 16385)) + 0.5).astype(np.float32)


def resized(pixels: Floats, size: tuple[int, int], box: Box | None = None) -> Floats:
    """That part of a height x width x channels picture, at this width and height."""
    return _resized(pixels, size, box, lambda rows: rows)


def resized_light(codes: Bytes, size: tuple[int, int], box: Box | None = None) -> Floats:
    """The same for sRGB codes. Averaging the codes would darken fine detail, and put a dark halo round highlights."""
    return _resized(codes, size, box, _light)


def is_too_sharp_to_halve(pixels: Floats) -> bool:
    """Whether this image, expanded from averaged codes, has lost light, as a forest against the sky does.

    The loss is estimated one octave up, as the gap between the arithmetic and geometric means of neighbours.
    """
    pairs = len(pixels) // 2
    rows = 2 * np.arange(0, pairs, max(pairs // _SAMPLED_ROWS, 1))
    upper, lower = (np.maximum(pixels[each, :, pixels.shape[2] // 2], 0, dtype=np.float64) for each in (rows, rows + 1))
    corners = upper[:, :-1:2], upper[:, 1::2], lower[:, :-1:2], lower[:, 1::2]
    arithmetic, geometric = np.sum(corners) / 4, np.sqrt(np.sqrt(np.prod(corners, axis=0))).sum()
    return bool(geometric < (1 - _MOST_LOSS) * arithmetic)


def srgb_codes(light: Floats) -> Bytes:
    return pointwise.look_up(np.ascontiguousarray(light), _CODES, 0, 1).astype(np.uint8)


def _light(codes: Bytes) -> Floats:
    return np.asarray(pointwise.translate(codes[..., None], SRGB.light_table)[0], np.float32)


def _resized(
    picture: NDArray[Any], size: tuple[int, int], box: Box | None, to_light: Callable[[NDArray[Any]], Floats]
) -> Floats:
    height, width, channels = picture.shape
    out = np.empty((size[1], size[0], channels), np.float32)
    left, top, right, bottom = box or (0, 0, width, height)
    down, across = _taps(top, bottom, size[1], height), _taps(left, right, size[0], width)
    columns = slice(across.starts[0], across.starts[-1] + across.weights.shape[1])
    across = resample.Taps(across.starts - columns.start, across.weights)

    def fill(first: int, last: int) -> None:
        starts = down.starts[first:last]
        rows = to_light(picture[starts[0] : starts[-1] + down.weights.shape[1], columns])
        resample.resize(rows, resample.Taps(starts - starts[0], down.weights[first:last]), across, out[first:last])

    over_strips(fill, size[1], max(size[0], columns.stop - columns.start))
    return out


def _taps(start: float, stop: float, count: int, side: int) -> resample.Taps:
    """The filters have no negative lobes, which would ring into black halos around a very bright pixel."""
    step = (stop - start) / count
    centres, radius = start + (np.arange(count) + 0.5) * step, max(step, 1)
    # Nothing outside the box is read, since it may have been cropped away.
    first, end = max(int(np.floor(start)), 0), min(int(np.ceil(stop)), side)
    taps = min(int(np.ceil(2 * radius)), end - first)
    starts = np.clip(np.ceil(centres - radius - 0.5), first, end - taps).astype(np.int64)
    distances = np.minimum(np.abs(starts[:, None] + np.arange(taps) + 0.5 - centres[:, None]) / radius, 1)
    # Hamming's filter is scaled so that overlapping copies sum to 1. Then a small sun keeps its energy anywhere.
    weights = _hamming(distances) / (_hamming(distances) + _hamming(1 - distances)) if step > 1 else 1 - distances
    return resample.Taps(starts, (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32))


def _hamming(distances: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(distances < 1, np.sinc(distances) * (0.54 + 0.46 * np.cos(np.pi * distances)), 0)
