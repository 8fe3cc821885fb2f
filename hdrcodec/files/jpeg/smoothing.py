"""The decoder's smoothing of a JPEG that we made, and the encoder's choice of its strength."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from hdrcodec.core.arrays import Bytes, FineCodes, Floats, Strips
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels import dct, pointwise
from hdrcodec.core.rows import Rows
from hdrcodec.core.threads import in_parallel

if TYPE_CHECKING:
    from hdrcodec.files.jpeg.quantisation import Quantisation

_SAMPLE_PIXELS, _LEAST_SAMPLE_PIXELS, _USUAL_STRIDE = 300_000, 60_000, 5


@frozen
class Smoothing:
    settings: tuple[tuple[float, float], ...] = ()  # each channel's threshold and amount; empty for none

    def plane(self, codes: Rows[Any], channel: int, top: int, bottom: int, out: Floats | None = None) -> Floats:
        if not self._changes(channel):
            return np.asarray(pointwise.unpack(codes.strip(top, bottom)[..., channel, None])[0], np.float32)
        start = max(top // 8 * 8 - 8, 0)  # a block beyond each end, and on the picture's grid of blocks
        around = codes.strip(start, min(bottom + 8, codes.height))
        return dct.smooth(around, channel, top - start, bottom - start, *self.settings[channel], out)

    def planes(self, codes: Rows[Any], top: int, bottom: int, first: int = 0) -> Floats:
        """Channels before `first` are not smoothed."""
        strip, smoothed = codes.strip(top, bottom), [c for c in range(first, codes.channels) if self._changes(c)]
        is_all = len(smoothed) == codes.channels
        planes = np.empty((codes.channels, *strip.shape[:2]), np.float32) if is_all else pointwise.unpack(strip)
        for channel in smoothed:
            self.plane(codes, channel, top, bottom, planes[channel])
        return planes

    def _changes(self, channel: int) -> bool:
        return bool(self.settings and self.settings[channel][1])


NO_SMOOTHING = Smoothing()


def fit_smoothing(
    codes: Bytes | FineCodes,
    strip: Strips,
    quantisation: Quantisation,
    fractions: tuple[float, ...],
    *,
    with_colour: bool,
) -> Smoothing:
    """Tries thresholds at these fractions of the quantiser's step, on a sample of rows. `strip` gives the ideal."""
    height, width, channels = codes.shape
    thresholds = np.outer(quantisation.steps.mean(axis=1), fractions).astype(np.float16)

    def products(top: int) -> list[list[tuple[float, float]]]:
        bottom = min(top + 16, height)
        decoded = pointwise.unpack(codes[top:bottom])
        by_block = 1 / quantisation.lambdas[:, top // 8 : top // 8 + 2]
        weights = by_block.repeat(8, axis=1).repeat(8, axis=2)[:, : bottom - top, :width]
        errors = (strip(top, bottom) - decoded) * weights
        changes = [
            [dct.smooth(codes, c, top, bottom, float(t), 1) - decoded[c] for t in thresholds[c]]
            for c in range(channels)
        ]
        return [
            [((change * errors[c]).sum(), (change * change * weights[c]).sum()) for change in changes[c]]
            for c in range(channels)
        ]

    stride = max(height * width // _SAMPLE_PIXELS, min(height * width // _LEAST_SAMPLE_PIXELS, _USUAL_STRIDE), 1)
    tops = range(0, height, 16 * stride)
    agreement, energy = np.array(in_parallel(products, tops), np.float64).sum(axis=0).transpose(2, 0, 1)
    amounts = np.clip(agreement / (energy + 1e-9), 0, 2)
    amounts[1:] *= with_colour
    best = np.argmax(amounts * agreement, axis=1)
    return Smoothing(tuple((float(thresholds[c, i]), float(np.float16(amounts[c, i]))) for c, i in enumerate(best)))
