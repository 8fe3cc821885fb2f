"""Resizes pictures in linear light."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.icc import SRGB
from hdrcodec.core.colour.transfer import linear_to_srgb
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels import pointwise, resample
from hdrcodec.core.metadata.exif import orientation_steps, upright_size
from hdrcodec.core.rows import ArrayRows, PixelRows, Rows
from hdrcodec.core.threads import in_parallel

Box: TypeAlias = tuple[float, float, float, float]
"""Left, top, right and bottom, as in Pillow. They need not be whole numbers."""

_LEAST_REDUCTION_TO_HALVE = 3.5
_STRIP_PIXELS, _LEAST_STRIP_ROWS = 1 << 17, 8  # a strip reads about so many pixels, and writes at least so many rows
_SAMPLED_ROWS, _MOST_LOSS = 48, 0.025
_CODES = (255 * linear_to_srgb(np.linspace(0, 1, 16385)) + 0.5).astype(np.float32)


@frozen
class Region:
    """A part of a picture, and the width and height that it is to have."""

    box: Box
    size: tuple[int, int]

    @property
    def reduction(self) -> float:
        """Along the axis that is reduced least."""
        left, top, right, bottom = self.box
        return min((right - left) / self.size[0], (bottom - top) / self.size[1])

    @property
    def is_worth_halving(self) -> bool:
        """Whether a half-size decoding leaves the filter enough samples to hide its blockiness."""
        return self.reduction >= _LEAST_REDUCTION_TO_HALVE

    def halved(self) -> "Region":
        left, top, right, bottom = self.box
        return Region((left / 2, top / 2, right / 2, bottom / 2), self.size)

    def as_stored(self, stored_size: tuple[int, int], orientation: int) -> "Region":
        """The same region of an upright picture, in the picture that is stored with this EXIF orientation."""
        (left, top, right, bottom), (width, height) = self.box, upright_size(*stored_size, orientation)
        is_transposed, mirrored = orientation_steps(orientation)
        left, right = (width - right, width - left) if 1 in mirrored else (left, right)
        top, bottom = (height - bottom, height - top) if 0 in mirrored else (top, bottom)
        box = (top, left, bottom, right) if is_transposed else (left, top, right, bottom)
        return Region(box, upright_size(*self.size, orientation))


def resized(pixels: Floats | PixelRows, region: Region) -> Floats:
    """`pixels` are height x width x channels."""
    rows = pixels if isinstance(pixels, Rows) else ArrayRows(pixels)
    return _resized(rows.shape, region, rows.part)


def resized_light(codes: Bytes, region: Region) -> Floats:
    """The same for sRGB codes. Averaging the codes would darken fine detail, and put a dark halo round highlights."""

    def light(rows: slice, columns: slice) -> Floats:
        return np.asarray(pointwise.translate(codes[rows, columns, :, None], SRGB.light_table)[0], np.float32)

    return _resized(codes.shape, region, light)


def is_too_sharp_to_halve(pixels: PixelRows) -> bool:
    """Whether this image, expanded from averaged codes, has lost light, as a forest against the sky does.

    The loss is estimated one octave up, as the gap between the arithmetic and geometric means of neighbours.
    """
    tops = range(0, pixels.height - 1, max(pixels.height // _SAMPLED_ROWS, 2))
    pairs = np.maximum([pixels.strip(top, top + 2)[..., pixels.channels // 2] for top in tops], 0, dtype=np.float64)
    corners = (
        [pairs[:, row, column : column + pixels.width - 1 : 2] for row in (0, 1) for column in (0, 1)] if tops else []
    )
    return bool(np.sqrt(np.sqrt(np.prod(corners, axis=0))).sum() < (1 - _MOST_LOSS) * np.sum(corners) / 4)


def srgb_codes(light: Floats) -> Bytes:
    return pointwise.look_up(np.ascontiguousarray(light), _CODES, 0, 1).astype(np.uint8)


def _resized(shape: tuple[int, ...], region: Region, part: Callable[[slice, slice], Floats]) -> Floats:
    (height, width, channels), (left, top, right, bottom), size = shape, region.box, region.size
    out = np.empty((size[1], size[0], channels), np.float32)
    down, across = _taps(top, bottom, size[1], height), _taps(left, right, size[0], width)
    columns = slice(across.starts[0], across.starts[-1] + across.weights.shape[1])
    across = resample.Taps(across.starts - columns.start, across.weights)

    def fill(first: int) -> None:
        starts, wanted = down.starts[first : first + count], slice(first, first + count)
        rows = part(slice(int(starts[0]), int(starts[-1]) + down.weights.shape[1]), columns)
        resample.resize(rows, resample.Taps(starts - starts[0], down.weights[wanted]), across, out[wanted])

    count = max(int(_STRIP_PIXELS * size[1] / (bottom - top) / width), _LEAST_STRIP_ROWS)
    in_parallel(fill, range(0, size[1], count))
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
