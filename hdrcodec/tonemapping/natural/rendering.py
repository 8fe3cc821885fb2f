"""A natural picture of one scene, with as much local compression as its range needs."""

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.frozen import frozen
from hdrcodec.core.planes import held_plane, sample_step
from hdrcodec.core.rows import Indices, PixelRows
from hdrcodec.core.subbands.gain import GainControl
from hdrcodec.core.subbands.pyramid import TENT, Synthesis
from hdrcodec.core.subbands.search import find_compressed
from hdrcodec.tonemapping.natural.analysis import SceneAnalysis
from hdrcodec.tonemapping.natural.grading import Compressed, tone_map_for
from hdrcodec.tonemapping.natural.tone_map import ToneMap

_LEAST_STRENGTH = 0.1  # below this, local compression would not be seen
_MOST_EXPONENT = 0.45
_EDGE = 0.25  # natural-log units; variation well under this is texture or noise, and is left as it is
_COARSE_WEIGHT = 1.2  # large shapes are compressed more than detail, which is what makes room for it
_RESIDUE_ACTIVITY = 0.4  # the residue is compressed as an edge of this activity is; more or less would leave a halo
_TOLERANCE, _ROUNDS = 2e-3, 12


@frozen
class NaturalRendering:
    """It is made strip by strip, so that it never exists whole in floating point."""

    pixels: PixelRows
    analysis: SceneAnalysis
    tone_map: ToneMap
    exposure: float  # the stops at which an HDR screen should show the scene
    control: GainControl | None  # None without local compression
    maps: Synthesis | None  # which turn compressed log norms into the scene's
    ycbcr: bool

    def rows(self, top: int, bottom: int) -> Floats:
        """Unrounded codes, channels x rows x width."""
        planes, log_norms = self.analysis.separate(self.pixels.strip(top, bottom))
        return self.tone_map.apply(planes, log_norms, self.compressed(log_norms, top), ycbcr=self.ycbcr)

    def compressed(self, log_norms: Floats, top: int) -> Floats:
        """For the rows that start at `top`."""
        return _compressed(log_norms, *self.maps.strips(top, *log_norms.shape)) if self.maps else log_norms

    def codes_at(self, rows: Indices, columns: Indices) -> tuple[Floats, tuple[Floats, Floats] | None]:
        """About what `rows` gives where these rows cross these columns, and the local gain and offset there."""
        planes, log_norms = self.analysis.separate(self.pixels.grid(rows, columns))
        local = self.maps.near(rows, columns) if self.maps else None
        compressed = _compressed(log_norms, local[0], local[1].copy()) if local else log_norms
        return self.tone_map.apply(planes, log_norms, compressed, ycbcr=self.ycbcr), local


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
    control = gain_control(analysis.strength * strength, height, width)
    maps, compressed = compress_locally(pixels, analysis, control, rounds, tolerance)
    return NaturalRendering(pixels, analysis, *tone_map_for(analysis, compressed), control, maps, ycbcr)


def compress_locally(
    pixels: PixelRows, analysis: SceneAnalysis, control: GainControl | None, rounds: int = 0, tolerance: float = 0.0
) -> tuple[Synthesis, Compressed] | tuple[None, None]:
    """The maps that expand the compressed log norms, and what grading needs to know of those."""
    if control is None:
        return None, None
    height, width, _ = pixels.shape

    def log_norms(top: int, bottom: int) -> Floats:
        return analysis.separate(pixels.strip(top, bottom))[1]

    target = held_plane(log_norms, height, width) if pixels.in_memory else log_norms
    estimate = find_compressed(target, (height, width), control, tolerance, rounds, floored=True)
    step = sample_step(height, width)
    local = estimate.maps.near(np.arange(0, height, step), np.arange(0, width, step))
    sample = _compressed(analysis.separate(pixels.every(step, step))[1], *local)
    return estimate.maps, Compressed(sample, estimate.span[1])


def gain_control(strength: float, height: int, width: int) -> GainControl | None:
    """The subbands' gains for a strength from 0 to 1. None if they would be too weak to be seen."""
    if strength < _LEAST_STRENGTH:
        return None
    exponent, levels = _MOST_EXPONENT * strength, TENT.level_count(height, width)
    coarse = _COARSE_WEIGHT**strength
    weights = [*np.interp(np.arange(levels), [0, 3], [1, coarse]), coarse * (1 + _RESIDUE_ACTIVITY / _EDGE) ** exponent]
    return GainControl(
        float(np.float32(1 - exponent)), float(np.float32(_EDGE)), tuple(np.array(weights, np.float16).tolist()), TENT
    )


def _compressed(log_norms: Floats, gain: Floats, offset: Floats) -> Floats:
    """Below the floor, log norms are shifted and not scaled. Overwrites `offset`."""
    shifted = np.subtract(log_norms, offset, out=offset)
    return np.minimum(shifted, shifted / gain, out=shifted)  # no gain is under 1
