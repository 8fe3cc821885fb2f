"""The decoder's smoothing of a JPEG that we made, and the encoder's choice of its strength."""

from dataclasses import dataclass

import numpy as np

from hdrcodec.core.arrays import Bytes, Floats, Strips
from hdrcodec.core.kernels import dct, pointwise
from hdrcodec.core.rows import CodeRows
from hdrcodec.core.threads import in_parallel
from hdrcodec.files.jpeg.plan import Plan

_SAMPLE_PIXELS = 300_000


@dataclass(frozen=True)
class Smoothing:
    settings: tuple[tuple[float, float], ...] = ()  # each channel's threshold and amount; empty for none

    def plane(self, codes: CodeRows, channel: int, top: int, bottom: int) -> Floats:
        if self.settings and self.settings[channel][1]:
            start = max(top // 8 * 8 - 8, 0)  # a block beyond each end, and on the picture's grid of blocks
            around = codes.strip(start, min(bottom + 8, codes.height))
            return dct.smooth(around, channel, top - start, bottom - start, *self.settings[channel])
        return codes.strip(top, bottom)[..., channel].astype(np.float32)

    def planes(self, codes: CodeRows, top: int, bottom: int, first: int = 0) -> Floats:
        """Channels before `first` are not smoothed."""
        planes = pointwise.unpack(codes.strip(top, bottom))
        for channel in range(first, len(self.settings)):
            planes[channel] = self.plane(codes, channel, top, bottom)
        return planes


NO_SMOOTHING = Smoothing()


def fit_smoothing(codes: Bytes, strip: Strips, plan: Plan, shares: tuple[float, ...]) -> Smoothing:
    """Tries thresholds of these shares of the quantiser's step on a sample of rows, against the codes from `strip`."""
    height, width, channels = codes.shape
    thresholds = np.outer(plan.steps.mean(axis=1), shares).astype(np.float16)

    def products(top: int) -> list[list[tuple[float, float]]]:
        bottom = min(top + 16, height)
        decoded = pointwise.unpack(codes[top:bottom])
        weights = (
            (1 / plan.prices[:, top // 8 : top // 8 + 2]).repeat(8, axis=1).repeat(8, axis=2)[:, : bottom - top, :width]
        )
        errors = (strip(top, bottom) - decoded) * weights
        changes = [
            [dct.smooth(codes, c, top, bottom, float(t), 1) - decoded[c] for t in thresholds[c]]
            for c in range(channels)
        ]
        return [
            [((change * errors[c]).sum(), (change * change * weights[c]).sum()) for change in changes[c]]
            for c in range(channels)
        ]

    tops = range(0, height, 16 * max(height * width // _SAMPLE_PIXELS, 1))
    agreement, energy = np.array(in_parallel(products, tops), np.float64).sum(axis=0).transpose(2, 0, 1)
    amounts = np.clip(agreement / (energy + 1e-9), 0, 2)
    best = np.argmax(amounts * agreement, axis=1)
    return Smoothing(tuple((float(thresholds[c, i]), float(np.float16(amounts[c, i]))) for c, i in enumerate(best)))
