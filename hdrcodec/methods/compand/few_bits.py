"""Companding to fewer than 8 bits, with quantisation inside the feedback loop (the paper's figures 7 and 8)."""

from dataclasses import replace

import numpy as np

from hdrcodec._kernels.neighbours import diffuse
from hdrcodec.arrays import Bytes, Floats
from hdrcodec.methods.compand.compressor import Base
from hdrcodec.methods.compand.expander import expander
from hdrcodec.subbands.pyramid import TENT, analyse, synthesise
from hdrcodec.threads import in_parallel

_ROUNDS = 5


def quantise(base: Base, bits: int) -> Bytes:
    """The base in 2^bits codes from 0 to 255.

    Error diffusion moves the rounding error into the finest band, which expansion weakens most. It also raises that
    band's activity, and so its gain; the feedback makes up for that.
    """
    height, control = len(base.compressed), base.companding.control
    level = base.companding.palette.level
    target = level(base.space.forward(base.pixels))
    best: tuple[float, Bytes] | None = None
    for _ in range(_ROUNDS):
        planes = base.rows(0, height)
        in_parallel(lambda plane: diffuse(plane, 2**bits), list(planes))
        codes = np.ascontiguousarray(np.moveaxis(planes, 0, 2), np.uint8)
        error = target - level(expander(codes, base.companding)(0, height))
        if (miss := float(np.square(error).mean())) < (best[0] if best else np.inf):
            best = miss, codes
        base = replace(base, compressed=base.compressed + _correction(error, base, control.levels))
    return best[1] if best else codes


def _correction(error: Floats, base: Base, levels: int) -> Floats:
    """Only the smooth part of the error can be mended: the rest is the rounding, which each round makes anew."""
    control = base.companding.control
    smooth = TENT.enlarge(TENT.reduce(error, 4), 4, error.shape)
    gains = [np.float32(0.5) / gain for gain in control.gains(analyse(base.compressed, levels, control.window))]
    pyramid = analyse(smooth, levels, control.window, with_spreads=False)
    return synthesise(pyramid, gains, 0.5 / control.weights[-1]).rows(smooth, 0)
