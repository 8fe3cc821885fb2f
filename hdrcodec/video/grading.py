"""The natural look, kept steady over time."""

from dataclasses import replace

import numpy as np

from hdrcodec.core.arrays import Bytes, Doubles, Floats
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.colour.transfer import linear_to_srgb
from hdrcodec.core.planes import round_to_codes
from hdrcodec.core.rows import ArrayRows
from hdrcodec.tonemapping.natural.analysis import Intent, SceneAnalysis, analyse_scene
from hdrcodec.tonemapping.natural.curve import GlobalCurve
from hdrcodec.tonemapping.natural.rendering import NaturalRendering
from hdrcodec.tonemapping.natural.tone_map import ToneMap

_SETTLING_SECONDS = 0.75
_DEAD_BAND = 2.0  # codes
_LEVELS = np.linspace(-16, 24, 2001)


class SteadyToneMapper:
    """One global curve, so that nothing which moves can shade what does not. Make a new grader at each cut."""

    def __init__(self, fps: float) -> None:
        self._pace = 1 - np.exp(-1 / (fps * _SETTLING_SECONDS))
        self._held: tuple[SceneAnalysis, ToneMap, Doubles] | None = (
            None  # the first frame's analysis, and the curve so far
        )

    def __call__(self, pixels: Floats, space: LogSpace, intent: Intent) -> Bytes:
        analysis, tone_map, _ = self._held = self._follow(analyse_scene(ArrayRows(pixels), space, intent))
        return round_to_codes(
            NaturalRendering(ArrayRows(pixels), analysis, tone_map, None, None, ycbcr=False).rows, pixels.shape
        )

    def _follow(self, now: SceneAnalysis) -> tuple[SceneAnalysis, ToneMap, Doubles]:
        first = self._held[0] if self._held else now
        shift = np.log(now.unit) - np.log(first.unit)
        # Above the frame's peak the curve goes on rising a little, for lights that come later.
        shown = now.curve(_LEVELS - shift) * np.exp(1e-3 * np.maximum(_LEVELS - shift - now.curve.levels[-1], 0))
        if self._held:
            held = self._held[2]
            change = np.interp(now.levels + shift, _LEVELS, 255 * (linear_to_srgb(shown) - linear_to_srgb(held)))
            # Small differences are ignored altogether, and larger ones followed slowly.
            if (distance := float(np.abs(change).mean())) <= _DEAD_BAND:
                return self._held
            shown = held * (shown / held) ** (self._pace * (1 - _DEAD_BAND / distance))
        return (
            first,
            replace(
                first, curve=GlobalCurve(_LEVELS, shown, np.interp(_LEVELS, first.curve.levels, first.curve.straight))
            ).tone_map(),
            shown,
        )
