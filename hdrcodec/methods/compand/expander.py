"""One-shot range expansion of a base."""

import numpy as np

from hdrcodec.core.arrays import Floats, Strips
from hdrcodec.core.rows import CodeRows
from hdrcodec.core.subbands.pyramid import TENT
from hdrcodec.core.threads import over_strips
from hdrcodec.files.jpeg.smoothing import NO_SMOOTHING, Smoothing
from hdrcodec.methods.base.companding import Companding

_MOST_DITHERED_BITS = 5


def expander(base: CodeRows, companding: Companding, smoothing: Smoothing = NO_SMOOTHING) -> Strips:
    """Analyses the base, and returns a function from a strip's top and bottom rows to its log planes."""
    height, width, channels = base.shape
    colours, compressed = companding.colours, np.empty((height, width), np.float32)

    def linearise(top: int, bottom: int) -> None:
        if colours.luma_is_first:
            codes = smoothing.plane(base, 0, top, bottom)
        else:
            codes = colours.luma_codes(smoothing.planes(base, top, bottom))
        compressed[top:bottom] = companding.curve.values(codes)

    over_strips(linearise, height, width)
    expansion = companding.control.expansion(compressed)

    def log_luma(top: int, bottom: int) -> Floats:
        return expansion.rows(compressed[top:bottom], top)

    if channels == 1:
        return lambda top, bottom: log_luma(top, bottom)[None]
    if companding.bits > _MOST_DITHERED_BITS:
        first_chroma = colours.luma_is_first
        return lambda a, b: colours.log_planes(smoothing.planes(base, a, b, first=first_chroma), log_luma(a, b))
    # Expansion weakens the dither only in the log luma. In colour it is removed by a blur.
    chroma = colours.log_planes(smoothing.planes(base, 0, height), np.zeros_like(compressed))
    differences = [TENT.reduce(plane, 2) for plane in chroma]
    return lambda a, b: np.array([TENT.rows(plane, 2, a, b, width) for plane in differences]) + log_luma(a, b)
