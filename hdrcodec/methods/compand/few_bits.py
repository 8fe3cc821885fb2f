"""Companding to fewer than 8 bits, with quantisation inside the feedback loop (the paper's figures 7 and 8)."""

from dataclasses import replace

import numpy as np

from hdrcodec.core.arrays import Bytes
from hdrcodec.core.kernels.filters import diffuse
from hdrcodec.core.rows import ArrayRows
from hdrcodec.core.subbands.pyramid import analyse, low_pass
from hdrcodec.core.threads import in_parallel
from hdrcodec.methods.base.compact import CompactBase
from hdrcodec.methods.compand.expander import expander

_ROUNDS, _STEP = 5, 0.5


def dithered_codes(base: CompactBase, bits: int) -> Bytes:
    """The base in 2^bits codes from 0 to 255.

    Error diffusion moves the rounding error into the finest band, which expansion weakens most. It also raises that
    band's activity, and so its gain; the feedback makes up for that.
    """
    height, control, log_luma = base.pixels.height, base.companding.control, base.companding.colours.log_luma
    target, attempts = log_luma(base.space.forward(base.pixels.strip(0, height))), []
    for _ in range(_ROUNDS):
        planes = base.rows(0, height)
        in_parallel(lambda plane: diffuse(plane, 2**bits), list(planes))
        codes = np.ascontiguousarray(np.moveaxis(planes, 0, 2), np.uint8)
        error = target - log_luma(expander(ArrayRows(codes), base.companding)(0, height))
        attempts.append((float(np.square(error).mean()), codes))
        # Only the smooth part of the error can be corrected: the rest is rounding, which differs in each round.
        gains = control.gains(analyse(base.maps.undo(target, 0), control.levels, control.window))
        errors = analyse(error, control.levels, control.window)
        change = low_pass(errors, [np.float32(_STEP) / gain for gain in gains[1:]], _STEP / control.weights[-1])
        base = replace(base, maps=replace(base.maps, offset=base.maps.offset - base.maps.gain * change))
    return min(attempts, key=lambda attempt: attempt[0])[1]
