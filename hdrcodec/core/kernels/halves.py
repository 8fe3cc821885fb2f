"""Wraps halves.c. It is several times as quick as NumPy's conversions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.kernels.library import FLOATS, INDEX, INT64S, UINT16S, bind, require

_widen = bind("widen_halves", UINT16S, UINT16S, UINT16S, INDEX, INDEX, FLOATS)
_narrow = bind("narrow_to_halves", FLOATS, INDEX, UINT16S, INT64S)


class Losses(NamedTuple):
    """Counts of values."""

    overflowed: int
    vanished: int
    changed: int


def widen(planes: Sequence[NDArray[np.float16]], pixels: Floats) -> None:
    """Fills `pixels` with one plane, or with three interleaved."""
    require(len(planes) in (1, 3) and all(plane.dtype == np.float16 for plane in planes))
    require(all(plane.size * len(planes) == pixels.size for plane in planes))
    bits = [np.require(plane, requirements=["C_CONTIGUOUS", "ALIGNED"]).view(np.uint16) for plane in planes]
    _widen(*(bits * 3)[:3], bits[0].size, len(planes), pixels)


def narrow(values: Floats, halves: NDArray[np.float16]) -> Losses:
    require(values.shape == halves.shape)
    losses = np.zeros(3, np.int64)
    _narrow(np.ascontiguousarray(values), values.size, halves.view(np.uint16), losses)
    return Losses(*losses.tolist())
