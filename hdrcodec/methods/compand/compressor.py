"""The encoder: finds a good-looking base that expands to the scene."""

from dataclasses import dataclass, replace

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.logspace import TO_YCC, LogSpace
from hdrcodec.core.planes import sample_pairs, sample_step
from hdrcodec.core.subbands.gain import GainControl
from hdrcodec.core.subbands.pyramid import TENT, Synthesis, Window
from hdrcodec.core.subbands.search import compress
from hdrcodec.core.threads import over_strips
from hdrcodec.methods.compand.expander import Companding
from hdrcodec.methods.compand.palette import Palette
from hdrcodec.tonemapping.tone_curve import CurveStyle, black_level, fit_curve

_SATURATION = 50.0  # codes per natural-log unit of colour ratio, near sRGB's at mid-grey
_MOST_CHROMA = 96.0  # of Cb or Cr, for all but a hundredth of the pixels


@dataclass(frozen=True)
class Style:
    """The trade between a natural base and a precise expansion."""

    gamma: float
    least_epsilon: float
    coarse_weight: float  # how much more the coarse levels are compressed than the finest
    ramp: int  # the number of levels over which that weight is reached
    low_pass_weight: float
    curve: CurveStyle
    window: Window = TENT
    bits: int = 8
    # Nearer to equal than luma's shares, which keeps errors in colour and in level from adding up.
    shares: tuple[float, float] = (0.3203125, 0.234375)


PHOTOGRAPH = Style(0.8, 0.05, 1.35, 3, 1.7, CurveStyle(0.26, 0.25, 0.1, 90.0, 0.7))
# For a sidecar: without gain control, one global curve describes all the detail.
EVEN_DETAIL = Style(1.0, 1.0, 1.15, 4, 1.35, PHOTOGRAPH.curve, shares=(0.299, 0.114))
# One lossless channel has no chroma or JPEG error to hide behind, so stronger compression pays off in full.
MEASUREMENT = Style(0.6, 0.03, 3.0, 6, 3.0, CurveStyle(1 / 3, 0.06, 0.08, 4000.0, 0.2))


def coarsely_quantised(bits: int) -> Style:
    """The fewer the bits, the more the finest detail must be amplified for expansion to shrink its rounding errors."""
    weight = 3 * 1.15 ** (8 - bits)
    return Style(0.8, 0.3, weight, 4, weight, CurveStyle(0.5, 0.06, 0.15, 4000.0, 0.2), bits=bits)


@dataclass(frozen=True)
class Base:
    """A base picture that is painted strip by strip, so that it never exists whole in floating point."""

    pixels: Floats
    space: LogSpace
    maps: Synthesis  # which turn the compressed plane into the level
    companding: Companding

    def rows(self, top: int, bottom: int) -> Floats:
        """Unrounded codes, channels x rows x width."""
        planes, palette = self.space.forward(self.pixels[top:bottom]), self.companding.palette
        return palette.paint(self.companding.curve.codes(self.maps.undo(palette.level(planes), top)), planes)


def make_base(
    pixels: Floats, space: LogSpace, style: Style, tolerance: float, rounds: int, *, ycbcr: bool, frugal: bool
) -> Base:
    """The search stops after `rounds`, or at an error of `tolerance`. If `frugal`, it keeps no plane between rounds."""
    height, width, channels = pixels.shape
    step = sample_step(height, width)
    sample, beside = (space.forward(part) for part in sample_pairs(pixels))
    palette = Palette(ycbcr, _saturation(sample, space), style.shares, ((0.0, 0.0),) * channels)
    levels = palette.level(sample)
    control = _gain_control(np.abs(levels - palette.level(beside)), style.window.level_count(height, width), style)
    kept = None if frugal else np.empty((height, width), np.float32)

    def survey(top: int, bottom: int) -> Floats:
        planes = space.forward(pixels[top:bottom])
        if kept is not None:
            kept[top:bottom] = palette.level(planes)
        return _ranges(palette.paint(None, planes)) if ycbcr and channels == 3 else np.zeros((2, channels), np.float32)

    def target(top: int, bottom: int) -> Floats:
        return palette.level(space.forward(pixels[top:bottom])) if kept is None else kept[top:bottom]

    ranges = over_strips(survey, height, width)
    estimate = compress(target, (height, width), control, tolerance, rounds)
    gains, offsets = estimate.maps.near(np.arange(0, height, step), np.arange(0, width, step))
    curve = fit_curve((levels - offsets) / gains, gains, estimate.span, black_level(levels), style.curve)
    base = Base(pixels, space, estimate.maps, Companding(control, curve, palette, style.bits))
    if not palette.luma_is_first:  # RGB's ranges depend on the curve
        ranges = over_strips(lambda top, bottom: _ranges(base.rows(top, bottom)), height, width)
    palette = palette.holding(np.min(ranges, axis=0)[0], np.max(ranges, axis=0)[1])
    return replace(base, companding=replace(base.companding, palette=palette))


def _gain_control(differences: Floats, levels: int, style: Style) -> GainControl:
    # Epsilon follows the noise, taken from the quieter pixels, so that gain control does not blow it up.
    epsilon = np.float32(max(style.least_epsilon, 3 * float(np.percentile(differences, 25))))
    octaves = np.arange(levels) - (style.window.first_factor == 2)  # above the two finest
    weights = 1 + (style.coarse_weight - 1) * np.clip(octaves / style.ramp, 0, 1)
    stored = np.array([*weights, style.low_pass_weight], np.float16)
    return GainControl(float(np.float32(style.gamma)), float(epsilon), tuple(stored.tolist()), style.window)


def _saturation(log_sample: Floats, space: LogSpace) -> float:
    if len(log_sample) == 1:
        return _SATURATION
    chroma = np.abs(np.einsum("ij,j...->i...", TO_YCC[1:], log_sample)).max(axis=0)
    most = _MOST_CHROMA / max(float(np.percentile(chroma, 99)), 1e-3)
    return float(np.float32(min(_SATURATION / (1 - space.grey_share), most)))


def _ranges(planes: Floats) -> Floats:
    return np.array([planes.min(axis=(1, 2)), planes.max(axis=(1, 2))])
