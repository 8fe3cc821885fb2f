"""A base with the compact look: the search for the picture that expands to the scene, in the log domain."""

from dataclasses import replace

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.logspace import TO_YCC, LogSpace, squared_visibility
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.planes import block_means, sample_pairs, sample_step
from hdrcodec.core.rows import Indices, PixelRows
from hdrcodec.core.subbands.gain import GainControl
from hdrcodec.core.subbands.pyramid import Synthesis
from hdrcodec.core.subbands.search import find_compressed
from hdrcodec.core.threads import over_strips
from hdrcodec.files.jpeg.quantisation import ErrorWeights
from hdrcodec.methods.base.coding import (
    LEAST_ERROR_PER_CODE,
    MOST_HIGHLIGHT_ERROR_PER_CODE,
    RenderedBase,
    bright_emphasis,
    chroma_leaks,
)
from hdrcodec.methods.base.colour_coding import ColourCoding
from hdrcodec.methods.base.companding import Companding
from hdrcodec.methods.base.styles import Style
from hdrcodec.tonemapping.tone_curve import black_level, fit_curve

_SATURATION = 50.0  # codes per natural-log unit of colour ratio, near sRGB's at mid-grey
_MOST_CHROMA = 96.0  # of Cb or Cr, for all but a hundredth of the pixels
_HIGHLIGHT_VISIBILITY = squared_visibility(np.full(1, np.inf, np.float32))


@frozen
class CompactBase(RenderedBase):
    pixels: PixelRows
    space: LogSpace
    maps: Synthesis  # which turn the compressed plane into the log luma
    companding: Companding

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.pixels.shape

    def rows(self, top: int, bottom: int) -> Floats:
        planes, colours = self.space.forward(self.pixels.strip(top, bottom)), self.companding.colours
        return colours.to_codes(self.companding.curve.codes(self.maps.undo(colours.log_luma(planes), top)), planes)

    def error_weights(self) -> ErrorWeights:
        colours, curve = self.companding.colours, self.companding.curve

        def at(rows: Indices, columns: Indices) -> Floats:
            planes = self.space.forward(self.pixels.grid(rows, columns))
            log_luma, (gains, offsets) = colours.log_luma(planes), self.maps.near(rows, columns)
            code_size = curve.code_size((log_luma - offsets) / gains) * gains
            weights = squared_visibility(planes) * np.square(bright_emphasis(log_luma))
            weights = weights if len(planes) == 1 else pointwise.mix(weights, colours.error_spread)
            weights[0] *= np.square(code_size)
            of_luminance = np.array([code_size, *colours.luminance_per_chroma(planes)])
            return np.concatenate([weights, of_luminance * code_size])

        blocks, luminance_errors = np.split(block_means(at, *self.shape[:2]), 2)
        blocks[0] = np.maximum(blocks[0], LEAST_ERROR_PER_CODE**2)
        return ErrorWeights(blocks, chroma_leaks(luminance_errors), self._pixel_weights)

    def _pixel_weights(self, codes: Floats, rows: Indices, columns: Indices) -> Floats:
        """For bright pixels. Expansion magnifies only luma's errors, but the soft clip magnifies chroma's too."""
        curve, colours, own = self.companding.curve, self.companding.colours, np.arange(len(codes))
        errors = np.square(colours.soft_clip_slopes(codes)) * _HIGHLIGHT_VISIBILITY
        errors[0] *= np.square(curve.code_size(curve.values(codes[0])) * self.maps.at(rows, columns)[0])
        errors[1:] *= colours.error_spread[1 : len(codes)].sum(axis=1)[:, None, None]
        weights = np.zeros((len(codes), *codes.shape), np.float32)
        weights[own, own] = np.minimum(errors, MOST_HIGHLIGHT_ERROR_PER_CODE**2)
        return weights


def render_compact(
    pixels: PixelRows, space: LogSpace, style: Style, tolerance: float, rounds: int, *, ycbcr: bool
) -> CompactBase:
    """The search stops after `rounds`, or at an error of `tolerance`."""
    height, width, channels = pixels.shape
    step = sample_step(height, width)
    sample, beside = (space.forward(part) for part in sample_pairs(pixels))
    colours = ColourCoding(ycbcr, _saturation(sample, space), style.luma_weights, ((0.0, 0.0),) * channels)
    lumas = colours.log_luma(sample)
    control = _gain_control(np.abs(lumas - colours.log_luma(beside)), style.window.level_count(height, width), style)
    kept = np.empty((height, width), np.float32) if pixels.in_memory else None

    def survey(top: int, bottom: int) -> Floats:
        planes = space.forward(pixels.strip(top, bottom))
        if kept is not None:
            kept[top:bottom] = colours.log_luma(planes)
        has_chroma = ycbcr and channels == 3
        return _ranges(colours.to_codes(None, planes)) if has_chroma else np.zeros((2, channels), np.float32)

    def target(top: int, bottom: int) -> Floats:
        return colours.log_luma(space.forward(pixels.strip(top, bottom))) if kept is None else kept[top:bottom]

    ranges = over_strips(survey, height, width)
    estimate = find_compressed(target, (height, width), control, tolerance, rounds)
    gains, offsets = estimate.maps.near(np.arange(0, height, step), np.arange(0, width, step))
    curve = fit_curve((lumas - offsets) / gains, gains, estimate.span, black_level(lumas), style.curve)
    base = CompactBase(pixels, space, estimate.maps, Companding(control, curve, colours, style.bits))
    if not colours.luma_is_first:  # RGB's ranges depend on the curve
        ranges = over_strips(lambda top, bottom: _ranges(base.rows(top, bottom)), height, width)
    colours = colours.with_soft_clip(np.min(ranges, axis=0)[0], np.max(ranges, axis=0)[1])
    return replace(base, companding=replace(base.companding, colours=colours))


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
