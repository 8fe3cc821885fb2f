"""A base with the natural look, and the weights by which it is quantised."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.logspace import ERROR_SPREAD, LogSpace, squared_visibility
from hdrcodec.core.colour.primaries import conversion
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels.natural import finish_light
from hdrcodec.core.kernels.pointwise import log1p, weigh
from hdrcodec.core.planes import block_means
from hdrcodec.core.rows import Indices
from hdrcodec.files.jpeg.quantisation import ErrorWeights
from hdrcodec.methods.base.coding import (
    LEAST_ERROR_PER_CODE,
    LEAST_GREY_SHARE,
    MOST_ERROR_PER_CODE,
    MOST_HIGHLIGHT_ERROR_PER_CODE,
    RenderedBase,
    bright_emphasis,
    chroma_leaks,
)
from hdrcodec.methods.base.compact import render_compact
from hdrcodec.methods.base.scene import Scene
from hdrcodec.methods.base.styles import EVEN_DETAIL
from hdrcodec.methods.plan import Plan
from hdrcodec.tonemapping.natural.analysis import SceneAnalysis
from hdrcodec.tonemapping.natural.rendering import NaturalRendering, render_natural
from hdrcodec.tonemapping.natural.tone_map import ToneMap

_DISPLAYED_ERROR = ERROR_SPREAD[:, :3].sum(axis=1) * np.array([1, 0.5, 0.5], np.float32)
_LARGEST = 3e38
_BLACK_CODE, _BLACK_OVERSHOOT = 0.02, 3


@frozen
class NaturalBase(RenderedBase):
    rendering: NaturalRendering
    space: LogSpace

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.rendering.pixels.shape

    @property
    def exposure(self) -> float:
        return self.rendering.exposure

    def rows(self, top: int, bottom: int) -> Floats:
        codes = self.rendering.rows(top, bottom)
        if self._overshoots_black:
            luma = codes[0]
            luma[luma < _BLACK_CODE] = -_BLACK_OVERSHOOT
        return codes

    @cached_property
    def _overshoots_black(self) -> bool:
        """Decoders clamp luma at 0, so black that is coded below it comes back free of ringing and rounding."""
        analysis = self.rendering.analysis
        return self.rendering.ycbcr and analysis.black_code == 0 and not analysis.lit.all()

    def error_weights(self) -> ErrorWeights:
        components = self.shape[2]

        def at(rows: Indices, columns: Indices) -> Floats:
            errors, of_luminance = self._errors_per_code(*self.rendering.codes_at(rows, columns))
            weights = np.minimum(np.einsum("kc...,kc...->c...", errors, errors), np.float32(MOST_ERROR_PER_CODE**2))
            return np.concatenate([weights, of_luminance * of_luminance[0]])

        blocks, luminance_errors = np.split(block_means(at, *self.shape[:2]), 2)
        least = np.float32(LEAST_ERROR_PER_CODE**2) * _DISPLAYED_ERROR[:components, None, None]
        return ErrorWeights(np.maximum(blocks, least), chroma_leaks(luminance_errors), self._pixel_weights)

    def _pixel_weights(self, codes: Floats, rows: Indices, columns: Indices) -> Floats:
        maps = self.rendering.maps
        errors = self._errors_per_code(codes, maps.at(rows, columns) if maps else None)[0]
        weights: Floats = np.einsum("kc...,kd...->cd...", errors, errors)
        greatest = np.einsum("cc...->c...", weights).max(axis=0)
        weights /= np.maximum(greatest / np.float32(MOST_HIGHLIGHT_ERROR_PER_CODE**2), 1)
        return weights

    def _errors_per_code(self, codes: Floats, local: tuple[Floats, Floats] | None) -> tuple[Floats, Floats]:
        """What one code of each component does to the decoded pixels, in PU21 units. Found by trying it.

        The first array is channels x components x ..., and its squares sum to the mean. The second is for luminance.
        """
        channels = len(codes)
        tried = np.repeat(codes[:, None], channels + 1, axis=1)
        for component in range(channels):
            tried[component, component + 1] -= 1
        local = local and (np.stack([local[0]] * (channels + 1)), np.stack([local[1]] * (channels + 1)))
        pixels, space = np.empty((*tried.shape[1:], channels), np.float32), self._space_of_errors
        self._finish(self.rendering.tone_map.invert(tried, ycbcr=True)[0], local, pixels)
        logs, luminances = space.forward(pixels), log1p(weigh(pixels, space.luminance_weights / np.float32(space.toe)))
        emphasis = bright_emphasis(luminances[0])
        errors = logs[:, 1:] - logs[:, :1]
        errors *= (np.sqrt(squared_visibility(np.ascontiguousarray(logs[:, 0])) / channels) * emphasis)[:, None]
        return errors, (luminances[1:] - luminances[0]) * emphasis

    @cached_property
    def _space_of_errors(self) -> LogSpace:
        unbounded = (_LARGEST,) * self.space.channels
        grey_share = max(self.space.grey_share, LEAST_GREY_SHARE)
        return replace(self.space, grey_share=grey_share, low=tuple(-most for most in unbounded), high=unbounded)

    @cached_property
    def _finish(self) -> Callable[[Floats, tuple[Floats, Floats] | None, Floats], None]:
        return finisher(self.rendering.tone_map, self._space_of_errors)


def render_unexpanded(scene: Scene, analysis: SceneAnalysis | None, plan: Plan[Any]) -> RenderedBase:
    """For a method whose side data holds whatever the base lacks. No search has to make the base expandable."""
    if analysis:
        return NaturalBase(render_natural(scene.pixels, analysis, ycbcr=plan.is_lossy, rounds=0), scene.space)
    return render_compact(scene.pixels, scene.space, EVEN_DETAIL, tolerance=0, rounds=0, ycbcr=plan.is_lossy)


def finisher(tone_map: ToneMap, space: LogSpace) -> Callable[[Floats, tuple[Floats, Floats] | None, Floats], None]:
    """A function that fills pixels from planes of light, given local expansion's gain and offset."""
    matrix = (conversion("rec709", space.primaries) if space.channels == 3 else np.eye(1)) * tone_map.unit
    to_pixels, bounds = np.ascontiguousarray(matrix, np.float32), np.array([space.low, space.high], np.float32)
    return lambda light, local, pixels: finish_light(
        light, local, tone_map.gamut_compression.numbers, to_pixels, bounds, pixels
    )
