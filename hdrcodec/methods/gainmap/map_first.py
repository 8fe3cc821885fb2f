"""For a generated base: choose a smooth map first. The base is then the scene divided by the decoded map.

The map then holds no texture, and its coding errors never reach the HDR image.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hdrcodec.core.arrays import Floats, Strips
from hdrcodec.core.colour.icc import SIGNALS
from hdrcodec.core.colour.logspace import luma, stored_ycc
from hdrcodec.core.colour.transfer import srgb_to_linear
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.kernels.resample import box_reduce
from hdrcodec.core.metadata.gain_map import ChannelGain
from hdrcodec.core.planes import block_means, channel_ranges, plane_range, sample_step
from hdrcodec.core.rows import Indices
from hdrcodec.core.subbands.pyramid import TENT, analyse, synthesise
from hdrcodec.core.threads import over_strips
from hdrcodec.methods.gainmap.target import GainTarget
from hdrcodec.methods.maps.codes import code_functions, fit_codes
from hdrcodec.tonemapping.natural.rendering import NaturalRendering
from hdrcodec.tonemapping.tone_curve import CurveStyle, black_level, fit_curve

# Tuned by trial for the base's TMQI, on the 16 photos of docs/performance.md.
_STYLE = CurveStyle(equalisation=0.26, smoothing=0.3, least_slope=0.1, most_contrast=85.0, most_tilt=0.7)
_TEXTURE_LEVELS = 3
_EDGE_SPREAD = 0.6  # natural-log units; variation well above this is an edge, and goes into the map
_BLACK = 0.012  # the base's light for a scene at its toe
_WHITE = 1.6  # its light for the scene's brightest area, before the shoulder
_SHOULDER, _CEILING = np.log(0.5), np.log(0.97)  # the room above is for the map's coding errors
_ROOM = np.float32(_CEILING - _SHOULDER)
_OVERSHOOTS = np.linspace(0, 16, 1025)
_SHOULDER_RISE = (_ROOM * (1 - np.exp(-_OVERSHOOTS / _ROOM))).astype(np.float32)
_SHOWN = np.log(srgb_to_linear(SIGNALS) * (1 + (_WHITE - 1) * SIGNALS**4) + _BLACK).astype(np.float32)
# An offset lets a pure colour's empty channels be lit in the base. It is small, so that black need not be in the map.
_NATURAL_OFFSET = 0.0005
_LEAST_CODE = 170  # a dark block may hold a highlight that its sample missed
_TYPICAL_CODE = 190  # of a compact base, where its map has something to code
_LOG_LIGHT = np.log1p(np.minimum(srgb_to_linear(SIGNALS), np.exp(_CEILING)) / _NATURAL_OFFSET).astype(np.float32)


@frozen
class UnquantisedMap:
    target: GainTarget
    rows: Strips  # unrounded Y, Cb and Cr codes
    shape: tuple[int, int, int]
    gain: ChannelGain  # what those codes mean
    sensitivity: Floats  # by block: the base's squared error for each squared code, which is all that errors here cost
    is_natural: bool = False


def compact_map(target: GainTarget, scale: int) -> UnquantisedMap:
    """A map that evens out the illumination."""
    shared, most = _shared_gain(target)

    def gains(top: int, bottom: int) -> Floats:
        """Each channel rolls off alone, as on film, so highlights desaturate. Elsewhere the map is grey."""
        planes = pointwise.to_log(target.pixels[top:bottom], target.matrix)
        planes -= shared[top:bottom] + np.float32(_SHOULDER)
        np.maximum(planes, 0, out=planes)
        planes -= pointwise.look_up(planes, _SHOULDER_RISE, 0, _OVERSHOOTS[-1])
        planes += shared[top:bottom]
        return planes

    step = sample_step(*shared.shape)
    span = plane_range(shared)[0], float(np.median(shared[::step, ::step])), most
    gain = _gain_for(span, float(np.log(target.shown_toe)), 0.0)

    def base_codes(rows: Indices, columns: Indices) -> Floats:
        return np.full((1, len(rows), len(columns)), _TYPICAL_CODE, np.float32)

    return _unquantised(target, gains, gain, float(np.log(target.shown_toe)), scale, base_codes)


def natural_map(target: GainTarget, rendering: NaturalRendering, scale: int) -> UnquantisedMap:
    """The map by which the scene divides into a base with the natural look."""
    scaled = np.clip(target.matrix * np.float64(target.shown_toe / _NATURAL_OFFSET), -1e38, 1e38)
    per_offset = np.ascontiguousarray(scaled, np.float32)

    def ratio(pixels: Floats, codes: Floats) -> Floats:
        planes = np.maximum(pointwise.to_log(pixels, per_offset), 0)
        planes -= pointwise.look_up(codes, _LOG_LIGHT, 0, 255)
        return planes

    height, width, _ = target.pixels.shape
    step = sample_step(height, width)
    sample_codes = rendering.codes_at(np.arange(0, height, step), np.arange(0, width, step))[0]
    sample = ratio(target.pixels[::step, ::step], sample_codes)
    peaks = np.abs(channel_ranges(rendering.pixels)).max(axis=0)
    brightest = np.log1p(np.abs(per_offset).astype(np.float64) @ peaks).max()
    least, typical = float(np.percentile(sample, 0.01)) - 0.1, float(np.median(sample))
    span = least, typical, max(brightest - _LOG_LIGHT[-1], sample.max())
    gain = _gain_for(span, 0.0, _NATURAL_OFFSET)
    rendered = _unquantised(
        target,
        lambda a, b: ratio(target.pixels[a:b], rendering.rows(a, b)),
        gain,
        0.0,
        scale,
        lambda rows, columns: rendering.codes_at(rows, columns)[0],
    )
    return replace(rendered, is_natural=True)


def _gain_for(span: tuple[float, float, float], shift: float, offset: float) -> ChannelGain:
    """`span` is the least, typical and greatest logarithm of the gain, less `shift`."""
    gain = fit_codes(*((value + shift) / np.log(2) for value in span), least_gamma=1 if offset else 0.5)
    return replace(gain, base_offset=offset, hdr_offset=offset)


def _unquantised(
    target: GainTarget,
    gains: Strips,
    gain: ChannelGain,
    shift: float,
    scale: int,
    base_codes: Callable[[Indices, Indices], Floats],
) -> UnquantisedMap:
    """`gains` are logarithms, less `shift`. `base_codes` gives about what the base will be at some rows and columns."""
    (height, width, channels), to_code = target.pixels.shape, code_functions(gain, shift)[0]
    shape = -(-height // scale), -(-width // scale), channels
    small = None if scale == 1 else _reduced(gains, height, width, scale)

    def rows(top: int, bottom: int) -> Floats:
        return stored_ycc(to_code(gains(top, bottom) if small is None else np.ascontiguousarray(small[:, top:bottom])))

    def sensitivity(down: Indices, across: Indices) -> Floats:
        """A relative error in the gain moves a bright code of the base much further than a dark one."""
        codes = np.maximum(base_codes(down * scale, across * scale).max(axis=0, keepdims=True), _LEAST_CODE)
        per_log = (codes + 14) / 2.4  # the slope of sRGB
        return np.asarray(np.square(per_log * (gain.most - gain.least) * np.log(2) / 255), np.float32)

    return UnquantisedMap(target, rows, shape, gain, block_means(sensitivity, *shape[:2]).repeat(channels, axis=0))


def _shared_gain(target: GainTarget) -> tuple[Floats, float]:
    """The logarithm of a gain that evens out the illumination, in toes, and the most that a channel needs."""
    height, width, _ = target.pixels.shape
    log_luma = np.empty((height, width), np.float32)

    def take_log(top: int, bottom: int) -> float:
        planes = target.planes(target.pixels[top:bottom])
        log_luma[top:bottom] = pointwise.log1p(np.maximum(luma(planes), 0))
        return float(planes.max())

    greatest = np.log1p(max(0, *over_strips(take_log, height, width)))
    pyramid = analyse(log_luma, min(_TEXTURE_LEVELS, TENT.level_count(height, width)))
    keep = [1 - 1 / (1 + np.square(spread / np.float32(_EDGE_SPREAD))) for spread in pyramid.spreads]
    illumination = synthesise(pyramid, keep, 1.0)
    step = sample_step(height, width)
    sampled_rows = [illumination.rows(log_luma[row : row + 1], row)[:, ::step] for row in range(0, height, step)]
    sample = np.concatenate(sampled_rows)
    curve = fit_curve(sample, np.ones_like(sample), plane_range(sample), black_level(sample), _STYLE)

    def to_gain(top: int, bottom: int) -> None:
        smooth = illumination.rows(log_luma[top:bottom], top)
        np.subtract(smooth, pointwise.look_up(curve.codes(smooth), _SHOWN, 0, 255), out=log_luma[top:bottom])

    over_strips(to_gain, height, width)
    return log_luma, max(plane_range(log_luma)[1], greatest - _CEILING)


def _reduced(gains: Strips, height: int, width: int, scale: int) -> Floats:
    """Cell means, raised around small highlights, which would otherwise clip in the base."""

    def cells(top: int, bottom: int) -> Floats:
        planes = np.pad(gains(top, bottom), [(0, 0), (0, (top - bottom) % scale), (0, -width % scale)], "edge")
        peaks = planes.reshape(len(planes), planes.shape[1] // scale, scale, -1, scale).max(axis=(2, 4))
        return np.array([[box_reduce(plane, scale) for plane in planes], peaks])

    means, peaks = np.concatenate(over_strips(cells, height, width, multiple=scale), axis=2)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(peaks, [(0, 0), (1, 1), (1, 1)], "edge"), (1, 3, 3))
    return np.asarray(np.maximum(means, around.max(axis=(3, 4, 5)) - _ROOM / 2), np.float32)
