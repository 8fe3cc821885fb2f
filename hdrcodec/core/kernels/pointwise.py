"""Wraps pointwise.c. Pixels are ... x channels, and planes are channels x ..., with one channel or three."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes, FineCodes, Floats
from hdrcodec.core.kernels.library import BYTES, FLOAT, FLOATS, INDEX, UINT16S, bind, require

_to_log = bind("to_log", FLOATS, INDEX, INDEX, FLOATS, FLOATS)
_separate = bind("separate", FLOATS, INDEX, INDEX, FLOATS, FLOATS)
_translate = bind("translate", BYTES, INDEX, INDEX, FLOATS, FLOATS)
_translate_deep = bind("translate_deep", UINT16S, INDEX, FLOATS, INDEX, FLOATS)
_amplify_codes = bind("amplify_codes", BYTES, BYTES, INDEX, *[FLOATS] * 4)
_amplify = bind("amplify", FLOATS, INDEX, FLOATS, INDEX, FLOATS, INDEX, INDEX, FLOATS)
_weigh = bind("weigh", FLOATS, INDEX, FLOATS, FLOATS)
_from_log = bind("from_log", FLOATS, INDEX, INDEX, FLOATS, FLOATS, FLOATS, FLOATS)
_mix = bind("mix", FLOATS, INDEX, FLOATS, INDEX, FLOATS)
_unpack_12_bit = bind("unpack_sixteenths", UINT16S, INDEX, INDEX, FLOATS)
_unpack = bind("unpack", BYTES, INDEX, INDEX, FLOATS)
_undo_soft_clip = bind("undo_soft_clip", FLOATS, INDEX, FLOAT, FLOAT, FLOAT)
_soft_clip = bind("soft_clip", FLOATS, INDEX, FLOAT, FLOAT, FLOAT)
_look_up = bind("look_up", FLOATS, INDEX, FLOATS, INDEX, FLOAT, FLOAT, FLOATS)
_power = bind("power", FLOATS, INDEX, FLOAT, FLOATS)
_survey = bind("survey", FLOATS, INDEX, FLOATS, FLOATS, result=INDEX)


def to_log(pixels: Floats, matrix: Floats) -> Floats:
    """Planes of sign(v) * ln(1 + |v|), where v = matrix @ pixel."""
    return _transformed(_to_log, pixels, matrix)


def log1p(values: Floats) -> Floats:
    plane: Floats = to_log(values[..., None], np.ones((1, 1), np.float32))[0]
    return plane


def from_log(planes: Floats, matrix: Floats, low: Floats, high: Floats, pixels: Floats) -> None:
    """Undoes `to_log` into `pixels`, given the inverse matrix, and clamps each channel. Overwrites `planes`."""
    channels = len(planes)
    require(channels in (1, 3) and matrix.shape == (channels, channels) and low.shape == high.shape == (channels,))
    require(pixels.shape == (*planes.shape[1:], channels))
    _from_log(planes, planes.size // channels, channels, matrix, low, high, pixels)


def mix(planes: Floats, matrix: Floats) -> Floats:
    """One plane for each row of `matrix`, which holds three weights and a constant."""
    require(len(planes) == 3 and matrix.shape[1:] == (4,))
    out = np.empty((len(matrix), *planes.shape[1:]), np.float32)
    _mix(planes, planes.size // 3, matrix, len(matrix), out)
    return out


def unpack(codes: Bytes | FineCodes) -> Floats:
    channels = codes.shape[-1]
    require(channels in (1, 3))
    planes = np.empty((channels, *codes.shape[:-1]), np.float32)
    kernel = _unpack_12_bit if codes.dtype == np.uint16 else _unpack
    kernel(np.ascontiguousarray(codes), codes.size // channels, channels, planes)
    return planes


def undo_soft_clip(plane: Floats, knee: float, below: float, above: float) -> None:
    """In place: c - below * u^2 + above * v^2, where u and v are how far c lies within `knee` of 0 and of 255."""
    _undo_soft_clip(plane, plane.size, knee, below, above)


def soft_clip(plane: Floats, knee: float, below: float, above: float) -> None:
    """The inverse of `undo_soft_clip`."""
    _soft_clip(plane, plane.size, knee, below, above)


def look_up(values: Floats, table: Floats, start: float, stop: float) -> Floats:
    """Interpolates in a table whose entries lie evenly from `start` to `stop`, and holds its ends beyond them."""
    require(table.ndim == 1 and 2 <= len(table) < 1 << 24 and stop > start)
    out = np.empty(values.shape, np.float32)
    _look_up(values, values.size, table, len(table), start, (len(table) - 1) / (stop - start), out)
    return out


def power(values: Floats, exponent: float) -> Floats:
    """For positive values."""
    out = np.empty(values.shape, np.float32)
    _power(values, values.size, exponent, out)
    return out


def survey(pixels: Floats) -> tuple[Floats, Floats, bool]:
    """Each channel's least and greatest value, ignoring NaN, and whether every value is finite."""
    channels = pixels.shape[-1]
    require(channels in (1, 3))
    low, high = np.full(24, np.inf, np.float32), np.full(24, -np.inf, np.float32)
    finite = _survey(np.ascontiguousarray(pixels), pixels.size, low, high)
    return low.reshape(-1, channels).min(axis=0), high.reshape(-1, channels).max(axis=0), bool(finite)


def separate(pixels: Floats, matrix: Floats) -> Floats:
    """Planes of matrix @ pixel."""
    return _transformed(_separate, pixels, matrix)


def _transformed(kernel: Callable[..., None], pixels: Floats, matrix: Floats) -> Floats:
    channels = pixels.shape[-1]
    require(channels in (1, 3) and matrix.shape == (channels, channels))
    planes = np.empty((channels, *pixels.shape[:-1]), np.float32)
    kernel(np.ascontiguousarray(pixels), pixels.size // channels, channels, matrix, planes)
    return planes


def translate(codes: Bytes, table: Floats) -> Floats:
    """Planes of table[code]."""
    require(table.shape == (256,))
    planes = np.empty((codes.shape[-1], *codes.shape[:-1]), np.float32)
    _translate(np.ascontiguousarray(codes), planes[0].size, len(planes), table, planes)
    return planes


def translate_deep(samples: NDArray[np.unsignedinteger[Any]], table: Floats, out: Floats) -> None:
    """Fills `out` with table[sample], for samples of up to 16 bits."""
    require(samples.shape == out.shape and table.ndim == 1 and table.size > 0)
    _translate_deep(np.require(samples, np.uint16, ["C_CONTIGUOUS", "ALIGNED"]), samples.size, table, table.size, out)


def amplify(planes: Floats, gains: Floats, offsets: Floats, pixels: Floats) -> None:
    """Fills `pixels` with (plane + offsets[0]) * gain - offsets[1]. One plane, gain or pair may serve all channels."""
    channels, count = pixels.shape[-1], planes[0].size
    require(channels in (1, 3) and {len(planes), len(gains), len(offsets)} <= {1, channels})
    require(planes.shape[1:] == gains.shape[1:] == pixels.shape[:-1] and offsets.shape[1:] == (2,))
    pairs = np.resize(offsets, (3, 2))
    _amplify(planes, count * (len(planes) > 1), gains, count * (len(gains) > 1), pairs, count, channels, pixels)


def weigh(pixels: Floats, weights: Floats) -> Floats:
    """pixels @ weights."""
    require(pixels.shape[-1:] == weights.shape and len(weights) in (1, 3))
    if len(weights) == 1:
        return np.asarray(pixels[..., 0] * weights[0], np.float32)
    plane = np.empty(pixels.shape[:-1], np.float32)
    _weigh(np.ascontiguousarray(pixels), plane.size, weights, plane)
    return plane


def amplify_codes(base: Bytes, codes: Bytes, linear: Floats, gains: Floats, offsets: Floats, pixels: Floats) -> None:
    """`amplify` for colour codes and a colour map of their size, through `linear` and each channel's row of `gains`."""
    require(base.shape == codes.shape == pixels.shape and base.shape[-1] == 3)
    require(linear.shape == (256,) and gains.shape == (3, 256) and offsets.shape == (3, 2))
    _amplify_codes(base, codes, base.size // 3, linear, gains, offsets, pixels)
