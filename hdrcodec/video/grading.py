"""The natural look, kept steady over time."""

from dataclasses import replace

import numpy as np

from hdrcodec.core.arrays import Bytes, Doubles, Floats
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.colour.transfer import linear_to_srgb, srgb_to_linear
from hdrcodec.core.planes import round_to_codes
from hdrcodec.core.rows import ArrayRows
from hdrcodec.tonemapping.natural.analysis import Intent, SceneAnalysis, analyse_scene
from hdrcodec.tonemapping.natural.curve import WHITE_CODE
from hdrcodec.tonemapping.natural.grading import Compressed, Grading, grade
from hdrcodec.tonemapping.natural.rendering import NaturalRendering, compress_locally, gain_control
from hdrcodec.tonemapping.natural.shoulder import fit_tone_map, sdr_tone_map
from hdrcodec.tonemapping.natural.tone_map import ToneMap

_SETTLING_SECONDS = 0.75
_DEAD_BAND = 2.0  # codes
_LOG_NORMS = np.linspace(-16, 24, 2001)


class SteadyToneMapper:
    """Make a new one at each cut.

    Local compression is set by a shot's first frame, so what stays still is compressed alike in every frame. The
    curve that follows it adapts slowly.
    """

    def __init__(self, fps: float) -> None:
        self._pace = 1 - np.exp(-1 / (fps * _SETTLING_SECONDS))
        self._first: SceneAnalysis | None = None
        self._straight = np.empty(0)  # the first frame's curve without its shoulder
        self._held: tuple[Doubles, ToneMap] | None = None  # the curve so far

    def __call__(self, pixels: Floats, space: LogSpace, intent: Intent) -> Bytes:
        rows = ArrayRows(pixels)
        now = analyse_scene(rows, space, intent)
        first = self._first = self._first or now
        control = gain_control(first.strength, *pixels.shape[:2])
        maps, compressed = compress_locally(rows, first, control)
        tone_map = self._following(first, _in_units_of(first, now), compressed)
        rendering = NaturalRendering(rows, first, tone_map, first.exposure, control, maps, ycbcr=False)
        return round_to_codes(rendering.rows, pixels.shape)

    def _following(self, first: SceneAnalysis, now: SceneAnalysis, compressed: Compressed | None) -> ToneMap:
        wanted = _sdr_grading(now, now.sdr_white) if now.sdr_white and compressed is None else grade(now, compressed)
        shown = _on_common_grid(wanted.log_norms, wanted.shown)
        if self._held is None:
            self._straight = _on_common_grid(wanted.log_norms, wanted.straight)
        else:
            held, tone_map = self._held
            sample = compressed.sample[now.lit] if compressed else now.log_norms
            change = np.interp(sample, _LOG_NORMS, 255 * (linear_to_srgb(shown) - linear_to_srgb(held)))
            # Small differences are ignored altogether, and larger ones followed slowly.
            if (distance := float(np.abs(change).mean())) <= _DEAD_BAND:
                return tone_map
            shown = held * (shown / held) ** (self._pace * (1 - _DEAD_BAND / distance))
        self._held = shown, fit_tone_map(_LOG_NORMS, shown, self._straight, first)
        return self._held[1]


def _sdr_grading(analysis: SceneAnalysis, white: float) -> Grading:
    """SDR content's tone map as a curve, which can then turn smoothly into another scene's."""
    codes = np.arange(4, 256, dtype=np.float32)
    log_norms = np.log(sdr_tone_map(analysis, white).invert(codes[None].copy(), ycbcr=False)[0][0], dtype=np.float64)
    shown = srgb_to_linear(np.interp(codes, [0, 230, 255], [0, 230, WHITE_CODE - 1]) / 255)
    return Grading(log_norms, shown, np.exp(log_norms + analysis.to_exposed), analysis.exposure)


def _in_units_of(first: SceneAnalysis, now: SceneAnalysis) -> SceneAnalysis:
    shift = float(np.log(now.unit) - np.log(first.unit))
    return replace(now, unit=first.unit, matrix=first.matrix, log_norms=now.log_norms + shift, peak=now.peak + shift)


def _on_common_grid(log_norms: Doubles, shown: Doubles) -> Doubles:
    """Above the frame's peak the curve goes on rising a little, for lights that come later."""
    below, above = np.minimum(_LOG_NORMS - log_norms[0], 0), np.maximum(_LOG_NORMS - log_norms[-1], 0)
    return np.asarray(np.exp(np.interp(_LOG_NORMS, log_norms, np.log(shown)) + below + 1e-3 * above), np.float64)
