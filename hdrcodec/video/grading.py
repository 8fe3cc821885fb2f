"""A tone mapper that is steady over time."""

import numpy as np

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.logspace import LogSpace, luma
from hdrcodec.core.kernels.pointwise import look_up
from hdrcodec.core.planes import round_to_codes
from hdrcodec.tonemapping.tone_curve import CurveStyle, black_level, fit_curve

_STYLE = CurveStyle(equalisation=0.25, smoothing=0.3, least_slope=0.12, most_contrast=70.0, most_tilt=0.7)
_SATURATION = np.float32(45)
_LEVELS = np.linspace(0, 32, 4097, dtype=np.float32)
_SETTLING_SECONDS = 0.75
_DEAD_BAND = 2.0  # codes
_HIGHLIGHT_ROOM = 1.0  # natural-log units above nearly all of the picture


class Grader:
    """One global curve, so that nothing which moves can shade what does not. Make a new grader at each cut."""

    def __init__(self, fps: float) -> None:
        self._pace = 1 - np.exp(-1 / (fps * _SETTLING_SECONDS))
        self._table: Floats | None = None

    def __call__(self, pixels: Floats, space: LogSpace, levels: Floats) -> Bytes:
        """`levels` is a sample of the frame's log luma."""
        table = self._table = self._follow(levels)

        def strip(top: int, bottom: int) -> Floats:
            planes = space.forward(pixels[top:bottom])
            level = luma(planes)
            return np.asarray(look_up(level, table, 0, _LEVELS[-1]) + _SATURATION * (planes - level), np.float32)

        return round_to_codes(strip, pixels.shape)

    def _follow(self, levels: Floats) -> Floats:
        low, high = np.percentile(levels, [0.1, 99.5])
        span = float(low), float(high) + _HIGHLIGHT_ROOM
        wanted = fit_curve(levels.clip(*span), np.ones_like(levels), span, black_level(levels), _STYLE).codes(_LEVELS)
        if self._table is None:
            return wanted
        # Small differences are ignored altogether, and larger ones followed slowly.
        distance = float(np.abs(look_up(levels, wanted - self._table, 0, _LEVELS[-1])).mean())
        return np.asarray(
            self._table + self._pace * max(1 - _DEAD_BAND / max(distance, 1e-9), 0) * (wanted - self._table), np.float32
        )
