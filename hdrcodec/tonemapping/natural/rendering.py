"""A natural picture of one scene, with as much local compression as its range needs."""

from dataclasses import dataclass

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.planes import held_plane, sample_step
from hdrcodec.core.rows import Indices, PixelRows
from hdrcodec.core.subbands.gain import GainControl
from hdrcodec.core.subbands.pyramid import TENT, Synthesis
from hdrcodec.core.subbands.search import find_compressed
from hdrcodec.tonemapping.natural.analysis import SceneAnalysis
from hdrcodec.tonemapping.natural.tone_map import ToneMap

_LEAST_NEED = 0.1  # below this, local compression would not be seen
_MOST_EXPONENT = 0.45
_EDGE = 0.6  # natural-log units; variation well under this is texture or noise, and is left as it is
_RESIDUE_ACTIVITY = 0.7  # the residue is compressed as an edge of this activity is; more or less would leave a halo
_TOLERANCE, _ROUNDS = 2e-3, 12


@dataclass(frozen=True)
class NaturalRendering:
    """It is painted strip by strip, so that it never exists whole in floating point."""

    pixels: PixelRows
    analysis: SceneAnalysis
    tone_map: ToneMap
    control: GainControl | None  # None without local compression
    maps: Synthesis | None  # which turn the compressed level into the scene's
    ycbcr: bool

    def rows(self, top: int, bottom: int) -> Floats:
        """Unrounded codes, channels x rows x width."""
        planes, levels = self.analysis.separate(self.pixels.strip(top, bottom))
        return self.tone_map.apply(planes, levels, self.compressed(levels, top), ycbcr=self.ycbcr)

    def compressed(self, levels: Floats, top: int) -> Floats:
        """For the rows that start at `top`."""
        return _compressed(levels, *self.maps.strips(top, *levels.shape)) if self.maps else levels

    def codes_at(self, rows: Indices, columns: Indices) -> tuple[Floats, tuple[Floats, Floats] | None]:
        """About what `rows` gives where these rows cross these columns, and the local gain and offset there."""
        planes, levels = self.analysis.separate(self.pixels.grid(rows, columns))
        local = self.maps.near(rows, columns) if self.maps else None
        compressed = _compressed(levels, local[0], local[1].copy()) if local else levels
        return self.tone_map.apply(planes, levels, compressed, ycbcr=self.ycbcr), local


def render_natural(
    pixels: PixelRows,
    analysis: SceneAnalysis,
    *,
    ycbcr: bool,
    strength: float = 1.0,
    rounds: int = _ROUNDS,
    tolerance: float = _TOLERANCE,
) -> NaturalRendering:
    """`strength` scales the local compression. With no `rounds` of search, it cannot be expanded accurately."""
    height, width, _ = pixels.shape
    if analysis.need * strength < _LEAST_NEED:
        return NaturalRendering(pixels, analysis, analysis.tone_map(), None, None, ycbcr)
    control = _edge_control(_MOST_EXPONENT * analysis.need * strength, TENT.level_count(height, width))

    def levels(top: int, bottom: int) -> Floats:
        return analysis.separate(pixels.strip(top, bottom))[1]

    estimate = find_compressed(
        held_plane(levels, height, width) if pixels.in_memory else levels,
        (height, width),
        control,
        tolerance,
        rounds,
        floored=True,
    )
    step = sample_step(height, width)
    local = estimate.maps.near(np.arange(0, height, step), np.arange(0, width, step))
    sample = _compressed(analysis.separate(pixels.every(step, step))[1], *local)
    return NaturalRendering(
        pixels, analysis, analysis.tone_map(sample, estimate.span[1]), control, estimate.maps, ycbcr
    )


def _edge_control(exponent: float, levels: int) -> GainControl:
    """Every level treats an edge alike, which is what keeps its shape."""
    residue = float(np.float16((1 + _RESIDUE_ACTIVITY / _EDGE) ** exponent))
    return GainControl(float(np.float32(1 - exponent)), float(np.float32(_EDGE)), (1.0,) * levels + (residue,), TENT)


def _compressed(levels: Floats, gain: Floats, offset: Floats) -> Floats:
    """Below the floor, levels are shifted and not scaled. Overwrites `offset`."""
    shifted = np.subtract(levels, offset, out=offset)
    return np.minimum(shifted, shifted / gain, out=shifted)  # no gain is under 1
