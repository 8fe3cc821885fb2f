"""Wraps neighbours.c."""

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.kernels.library import FLOAT, FLOATS, INDEX, bind, require
from hdrcodec.core.threads import over_strips

_ambient = bind("ambient", FLOATS, INDEX, INDEX, INDEX, FLOAT, INDEX, INDEX, FLOATS, FLOATS)
_amplify_weak = bind("amplify_weak", FLOATS, INDEX, INDEX, FLOAT, FLOAT, INDEX, INDEX, FLOATS, FLOATS)
_correct_gradients = bind("correct_gradients", FLOATS, FLOATS, FLOATS, INDEX, INDEX, FLOATS, FLOATS)
_diffuse = bind("diffuse", FLOATS, INDEX, INDEX, FLOAT, FLOATS)


def ambient(logs: Floats, diameter: int, reach: float) -> Floats:
    """The mean over a disc, leaving out pixels that differ from its centre by more than about `reach`."""
    height, width = logs.shape
    out = np.empty_like(logs)
    over_strips(
        lambda a, b: _ambient(logs, height, width, diameter, 1 / reach, a, b, np.empty(width, np.float32), out),
        height,
        8 * width,
    )
    return out


def amplify_weak(detail: Floats, alpha: float, sigma: float) -> Floats:
    height, width = detail.shape
    out = np.empty_like(detail)
    over_strips(
        lambda a, b: _amplify_weak(detail, height, width, alpha, sigma, a, b, np.empty(width + 2, np.float32), out),
        height,
        width,
    )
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
