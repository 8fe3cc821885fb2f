"""Wraps natural.c."""

import ctypes

import numpy as np
from numpy.typing import ArrayLike

from hdrcodec.core.arrays import Floats
from hdrcodec.core.kernels.library import FLOAT, FLOATS, INDEX, bind, require


class Table(ctypes.Structure):
    """Entries that lie evenly from `start` to `stop`."""

    _fields_ = (("entries", ctypes.c_void_p), ("count", INDEX), ("start", FLOAT), ("per_unit", FLOAT))

    def __init__(self, entries: ArrayLike, start: float, stop: float) -> None:
        self._kept_alive = array = np.ascontiguousarray(entries, np.float32)
        require(array.ndim == 1 and 2 <= len(array) < 1 << 24 and stop > start)
        super().__init__(array.ctypes.data, len(array), start, (len(array) - 1) / (stop - start))


_TABLE = ctypes.POINTER(Table)
_separate = bind("separate_light", FLOATS, INDEX, INDEX, FLOATS, FLOATS, FLOATS, FLOATS)
_apply = bind("tone_map_light", FLOATS, FLOATS, FLOATS, INDEX, INDEX, _TABLE, FLOATS, FLOAT, _TABLE, FLOATS)
_invert = bind("invert_tone_map", FLOATS, INDEX, INDEX, FLOATS, _TABLE, FLOATS, _TABLE, FLOATS)
_finish = bind("finish_light", FLOATS, INDEX, FLOATS, FLOATS, INDEX, INDEX, *[FLOATS] * 5)


def separate_light(pixels: Floats, matrix: Floats, gamut_compression: Floats) -> tuple[Floats, Floats]:
    """Planes of matrix @ pixel, squeezed by an edge and a slope, and the log of their norm."""
    *shape, channels = pixels.shape
    require(channels in (1, 3) and matrix.shape == (channels, channels) and gamut_compression.shape == (2,))
    planes, log_norms = np.empty((channels, *shape), np.float32), np.empty(shape, np.float32)
    _separate(np.ascontiguousarray(pixels), log_norms.size, channels, matrix, gamut_compression, planes, log_norms)
    return planes, log_norms


def tone_map_light(
    planes: Floats,
    log_norms: Floats,
    compressed: Floats,
    shown: Table,
    desaturation: Floats,
    foot: float,
    to_codes: Table,
    matrix: Floats,
) -> None:
    """In place. `desaturation` is an amount, a start and the reciprocal of a span."""
    require(len(planes) in (1, 3) and planes.shape[1:] == log_norms.shape == compressed.shape)
    require(desaturation.shape == (3,) and matrix.shape == (3, 4))
    _apply(planes, log_norms, compressed, log_norms.size, len(planes), shown, desaturation, foot, to_codes, matrix)


def invert_tone_map(planes: Floats, matrix: Floats, to_light: Table, desaturation: Floats, log_gains: Table) -> Floats:
    """In place. Returns the log norms."""
    require(len(planes) in (1, 3) and desaturation.shape == (3,) and matrix.shape == (3, 4))
    log_norms = np.empty(planes.shape[1:], np.float32)
    _invert(planes, log_norms.size, len(planes), matrix, to_light, desaturation, log_gains, log_norms)
    return log_norms


def finish_light(
    light: Floats,
    local: tuple[Floats, Floats] | None,
    gamut_compression: Floats,
    matrix: Floats,
    bounds: Floats,
    pixels: Floats,
) -> None:
    """Fills `pixels`. `local` is local expansion's gain and offset, and `bounds` each channel's low and high."""
    channels, (slopes, offsets) = len(light), local or (light[0], light[0])
    require(channels in (1, 3) and pixels.shape == (*light.shape[1:], channels) and gamut_compression.shape == (2,))
    require(slopes.shape == offsets.shape == light.shape[1:] and not np.may_share_memory(light, pixels))
    require(matrix.shape == (channels, channels) and bounds.shape == (2, channels))
    _finish(
        light, local is not None, slopes, offsets, slopes.size, channels, gamut_compression, matrix, *bounds, pixels
    )
