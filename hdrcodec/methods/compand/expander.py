"""The decoder: one-shot range expansion of a base."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdrcodec.arrays import Bytes, Floats
from hdrcodec.colour.tone_curve import ToneCurve
from hdrcodec.methods.compand.palette import Palette
from hdrcodec.subbands.gain import GainControl
from hdrcodec.subbands.pyramid import TENT
from hdrcodec.threads import over_strips

_MOST_DITHERED_BITS = 5


@dataclass(frozen=True)
class Companding:
    """What it takes to expand a base. The decoder gathers no statistics of its own."""

    control: GainControl
    curve: ToneCurve
    palette: Palette
    bits: int


def expander(base: Bytes, companding: Companding) -> Callable[[int, int], Floats]:
    """Analyses the base, and returns a function from a strip's top and bottom rows to its log planes."""
    compressed = np.empty(base.shape[:2], np.float32)

    def linearise(top: int, bottom: int) -> None:
        compressed[top:bottom] = companding.curve.values(companding.palette.luma_codes(base[top:bottom]))

    over_strips(linearise, *base.shape[:2])
    expansion = companding.control.expansion(compressed)

    if companding.bits <= _MOST_DITHERED_BITS and base.shape[2] == 3:
        return _with_smooth_colour(base, companding, lambda top, bottom: expansion.rows(compressed[top:bottom], top))

    def log_planes(top: int, bottom: int) -> Floats:
        return companding.palette.log_planes(base[top:bottom], expansion.rows(compressed[top:bottom], top))

    return log_planes


def _with_smooth_colour(
    base: Bytes, companding: Companding, log_luma: Callable[[int, int], Floats]
) -> Callable[[int, int], Floats]:
    """Expansion weakens the dither only in luma. In colour it is removed by a blur."""
    differences = [
        TENT.reduce(plane, 2) for plane in companding.palette.log_planes(base, np.zeros(base.shape[:2], np.float32))
    ]
    return lambda top, bottom: (
        np.array([TENT.rows(plane, 2, top, bottom, base.shape[1]) for plane in differences]) + log_luma(top, bottom)
    )
