"""The decoder: one-shot range expansion of a base."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdrcodec.arrays import Bytes, Floats
from hdrcodec.methods.compand.curve import ToneCurve
from hdrcodec.methods.compand.palette import Palette
from hdrcodec.subbands.gain import GainControl
from hdrcodec.threads import over_strips


@dataclass(frozen=True)
class Companding:
    """What it takes to expand a base. The decoder gathers no statistics of its own."""

    control: GainControl
    curve: ToneCurve
    palette: Palette


def expander(base: Bytes, companding: Companding) -> Callable[[int, int], Floats]:
    """Analyses the base, and returns a function from a strip's top and bottom rows to its log planes."""
    compressed = np.empty(base.shape[:2], np.float32)

    def linearise(top: int, bottom: int) -> None:
        compressed[top:bottom] = companding.curve.values(companding.palette.luma_codes(base[top:bottom]))

    over_strips(linearise, *base.shape[:2])
    expansion = companding.control.expansion(compressed)

    def log_planes(top: int, bottom: int) -> Floats:
        return companding.palette.log_planes(base[top:bottom], expansion.rows(compressed[top:bottom], top))

    return log_planes
