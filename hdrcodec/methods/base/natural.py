"""A base with the natural look, and the weights by which it is quantised."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.logspace import ERROR_SPREAD, LogSpace, squared_visibility
from hdrcodec.core.colour.primaries import conversion
from hdrcodec.core.kernels.natural import finish_light
from hdrcodec.core.planes import block_means
from hdrcodec.core.rows import Indices
from hdrcodec.methods.base.coding import LEAST_ERROR_PER_CODE, MOST_ERROR_PER_CODE, RenderedBase, in_shoulder
from hdrcodec.methods.base.compact import render_compact
from hdrcodec.methods.base.scene import Scene
from hdrcodec.methods.base.styles import EVEN_DETAIL
from hdrcodec.methods.plan import Plan
from hdrcodec.tonemapping.natural.analysis import SceneAnalysis
from hdrcodec.tonemapping.natural.rendering import NaturalRendering, render_natural
from hdrcodec.tonemapping.natural.tone_map import ToneMap

_DISPLAYED_ERROR = ERROR_SPREAD[:, :3].sum(axis=1) * np.array([1, 0.5, 0.5], np.float32)
_LARGEST = 3e38
_LIGHT_ACTIVITY = 5.0  # natural-log units
_BLACK_CODE, _BLACK_OVERSHOOT = 0.02, 3


@dataclass(frozen=True)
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

    def block_weights(self) -> Floats:
        """Found by decoding a sample with each component moved by one code."""
        space, tone_map = self.space, self.rendering.tone_map
        finish = finisher(
            tone_map, replace(space, low=(-_LARGEST,) * space.channels, high=(_LARGEST,) * space.channels)
        )

        def at(rows: Indices, columns: Indices) -> Floats:
            codes, local = self.rendering.codes_at(rows, columns)
            pixels = np.empty((*codes.shape[1:], len(codes)), np.float32)

            def decoded() -> Floats:
                finish(tone_map.invert(codes, ycbcr=True)[0], local, pixels)
                return space.forward(pixels)

            exact, weights = decoded(), np.empty_like(codes)
            visibility = squared_visibility(exact)
            for plane, weight in zip(codes, weights, strict=True):
                plane -= 1
                np.mean(np.square(decoded() - exact) * visibility, axis=0, out=weight)
                plane += 1
            return np.minimum(weights, np.float32(MOST_ERROR_PER_CODE**2))

        blocks = block_means(at, *self.shape[:2])
        least = np.float32(LEAST_ERROR_PER_CODE**2) * _DISPLAYED_ERROR[: len(blocks), None, None]
        np.maximum(blocks, least, out=blocks)
        return blocks

    def highlight_weights(self) -> Floats:
        tone_map = self.rendering.tone_map
        greys = tone_map.invert(np.arange(256, dtype=np.float32)[None], ycbcr=False)[0][0].astype(np.float64)
        logs = np.log1p(np.clip(greys * tone_map.unit / self.space.toe, 0, 1e30)).astype(np.float32)
        weights = in_shoulder(squared_visibility(logs) * np.square(np.gradient(logs)))
        # A small light is where activity is highest, so that is where local expansion magnifies errors most.
        control = self.rendering.control
        return weights * np.float32(control.slope_at(_LIGHT_ACTIVITY) ** 2 if control else 1)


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
