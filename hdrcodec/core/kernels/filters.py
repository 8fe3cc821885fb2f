"""Wraps filters.c, neighbours.c and respond.c, whose loops each read a neighbourhood of pixels."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.kernels.library import FLOAT, FLOATS, INDEX, bind, require
from hdrcodec.core.threads import over_strips

_convolve = bind("convolve", FLOATS, INDEX, INDEX, INDEX, FLOATS, INDEX, INDEX, FLOAT, INDEX, INDEX, FLOATS)
_down = bind("binomial_down", FLOATS, *[INDEX] * 4, FLOATS, FLOATS)
_up = bind("binomial_up", FLOATS, *[INDEX] * 4, FLOATS, FLOATS)
_ambient = bind("ambient", FLOATS, INDEX, INDEX, INDEX, FLOAT, INDEX, INDEX, FLOATS, FLOATS)
_amplify_weak = bind("amplify_weak", FLOATS, INDEX, INDEX, FLOAT, FLOAT, INDEX, INDEX, FLOATS, FLOATS)
_correct_gradients = bind("correct_gradients", FLOATS, FLOATS, FLOATS, INDEX, INDEX, FLOATS, FLOATS)
_diffuse = bind("diffuse", FLOATS, INDEX, INDEX, FLOAT, FLOATS)
_respond = bind("respond", FLOATS, INDEX, INDEX, INDEX, FLOATS, FLOATS, INDEX, INDEX, INDEX)


def convolve(plane: Floats, taps: Sequence[float], axis: int, spacing: int, parity: int = 1) -> Floats:
    """Sums taps[k] * plane[i + (k - centre) * spacing]. Mirrored samples are multiplied by `parity`."""
    height, width = plane.shape
    require(plane.size > 0 and len(taps) % 2 == 1 and spacing > 0)
    out, weights = np.empty_like(plane), np.array(taps, np.float32)
    kernel = partial(_convolve, plane, height, width, axis == 0, weights, len(taps), spacing, parity)
    over_strips(lambda top, bottom: kernel(top, bottom, out), height, width)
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


def ambient(logs: Floats, diameter: int, reach: float) -> Floats:
    """The mean over a disc, leaving out pixels that differ from its centre by more than about `reach`."""
    height, width = logs.shape
    out = np.empty_like(logs)
    kernel = partial(_ambient, logs, height, width, diameter, 1 / reach)
    over_strips(lambda top, bottom: kernel(top, bottom, np.empty(width, np.float32), out), height, 8 * width)
    return out


def amplify_weak(detail: Floats, alpha: float, sigma: float) -> Floats:
    height, width = detail.shape
    out = np.empty_like(detail)
    kernel = partial(_amplify_weak, detail, height, width, alpha, sigma)
    over_strips(lambda top, bottom: kernel(top, bottom, np.empty(width + 2, np.float32), out), height, width)
    return out


def correct_gradients(enhanced: Floats, coarse: Floats, plain: Floats, limits: tuple[float, float, float]) -> None:
    """In place. `limits` are beta_min, beta_max and epsilon."""
    require(enhanced.ndim == 2 and enhanced.size > 0 and enhanced.shape == coarse.shape == plain.shape)
    scratch = np.empty(4 * enhanced.shape[1], np.float32)
    _correct_gradients(enhanced, coarse, plain, *enhanced.shape, np.array(limits, np.float32), scratch)


def diffuse(codes: Floats, levels: int) -> None:
    """Rounds a plane in place to whole codes evenly spread from 0 to 255, by error diffusion."""
    require(codes.ndim == 2 and 2 <= levels <= 256)
    _diffuse(codes, *codes.shape, 255 / (levels - 1), np.empty(2 * codes.shape[1] + 4, np.float32))


def respond(detail: Floats, top: int, nodes: Floats, offsets: Floats, spacing: int) -> None:
    """Maps a strip in place. `nodes` is rows x columns x 2 x points: inputs, then changes of slope."""
    rows, width = detail.shape
    down, across, pair, points = nodes.shape
    require(
        pair == 2 and offsets.shape == (down, across) and points > 0 and top >= 0 and spacing > 0 and spacing % 32 == 0
    )
    require(top + rows <= (down - 1) * spacing and width <= (across - 1) * spacing)
    _respond(detail, top, rows, width, nodes, offsets, across, points, spacing)
