"""Wraps filters.c."""

from collections.abc import Sequence

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.kernels.library import FLOAT, FLOATS, INDEX, bind, require
from hdrcodec.core.threads import over_strips

_convolve = bind("convolve", FLOATS, INDEX, INDEX, INDEX, FLOATS, INDEX, INDEX, FLOAT, INDEX, INDEX, FLOATS)
_down = bind("binomial_down", FLOATS, *[INDEX] * 4, FLOATS, FLOATS)
_up = bind("binomial_up", FLOATS, *[INDEX] * 4, FLOATS, FLOATS)


def convolve(plane: Floats, taps: Sequence[float], axis: int, spacing: int, parity: int = 1) -> Floats:
    """Sums taps[k] * plane[i + (k - centre) * spacing]. Mirrored samples are multiplied by `parity`."""
    height, width = plane.shape
    require(plane.size > 0 and len(taps) % 2 == 1 and spacing > 0)
    out, weights = np.empty_like(plane), np.array(taps, np.float32)
    over_strips(
        lambda a, b: _convolve(plane, height, width, axis == 0, weights, len(taps), spacing, parity, a, b, out),
        height,
        width,
    )
    return out


def binomial_down(plane: Floats) -> Floats:
    height, width = plane.shape
    require(plane.size > 0)
    out = np.empty(((height + 1) // 2, (width + 1) // 2), np.float32)
    over_strips(lambda a, b: _down(plane, height, width, a, b, np.empty(width + 4, np.float32), out), len(out), width)
    return out


def binomial_up(small: Floats, shape: tuple[int, ...]) -> Floats:
    height, width = shape
    require(small.size > 0 and small.shape == ((height + 1) // 2, (width + 1) // 2))
    out = np.empty(shape, np.float32)
    over_strips(lambda a, b: _up(small, height, width, a, b, np.empty(width // 2 + 4, np.float32), out), height, width)
    return out
