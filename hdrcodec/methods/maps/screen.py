"""The map for HDR screens that travels beside our header. It is only for display, so it can be small and coarse."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.icc import IccProfile, read_profile
from hdrcodec.core.colour.logspace import ERROR_SPREAD, FROM_STORED_YCC, squared_visibility, stored_ycc
from hdrcodec.core.colour.primaries import Primaries, conversion
from hdrcodec.core.colour.transfer import SDR_WHITE_NITS
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.kernels.resample import box_reduce
from hdrcodec.core.metadata.gain_map import ChannelGain, StandardGain
from hdrcodec.core.planes import block_means, sample_step
from hdrcodec.core.rows import Indices, PixelRows, Rows
from hdrcodec.core.threads import over_strips
from hdrcodec.files.jpeg.gain_map import GainMap
from hdrcodec.files.jpeg.quantisation import flat_quantisation, visible_step
from hdrcodec.files.jpeg.writer import write_jpeg
from hdrcodec.files.sdr import CodedBase, shown_light
from hdrcodec.methods.base.scene import Scene
from hdrcodec.methods.maps.codes import capacity_for, code_functions, fit_codes
from hdrcodec.methods.maps.private_metadata import PrivateMapMetadata
from hdrcodec.methods.plan import BaseOrigin, Plan
from hdrcodec.tonemapping.natural.analysis import in_primaries, norms_of
from hdrcodec.tonemapping.natural.metering import exposure_beside

_PEAK = 10_000 / SDR_WHITE_NITS  # no screen shows more
_OFFSET = 1 / 64  # the usual one: it keeps noise in the base's shadows out of the map
_SLACK_STOPS = 0.45  # a base is often graded a little brighter than its scene, which is no reason to change that
_LEAST_STOPS = -6.0
_GAIN_UNIT = 1 / 2048  # of the natural log, which lets 16 bits hold any gain
_SCALES = ((1_500_000, 1), (6_000_000, 2))  # the most pixels for each; larger pictures get a quarter-size map
_FULL_SIZE_QUALITY = 85  # below this, even a blank map of full size would be a large part of the file
_STEP_PER_BASE_STEP = 11.0


def make_screen_map(scene: Scene, base: CodedBase, natural_exposure: float | None, plan: Plan[Any]) -> GainMap:
    """`natural_exposure` is that of a natural base, or None for any other."""
    pixels, primaries, profile = scene.pixels, scene.space.primaries, read_profile(base.icc)
    height, width, channels = pixels.shape
    stops = plan.map_exposure if natural_exposure is None else natural_exposure
    stops = exposure_for(pixels, primaries, base, profile) if stops is None else stops
    scale = next((scale for most, scale in _SCALES if height * width <= most and pixels.in_memory), 4)
    scale = max(scale, 2) if (base.quality or plan.quality) < _FULL_SIZE_QUALITY else scale
    matrix = conversion(primaries, profile.primaries) if channels == 3 else np.eye(1)
    to_offsets = np.ascontiguousarray(np.clip(matrix * 2.0**stops / _OFFSET, -1e38, 1e38), np.float32)

    def wanted(scene: Floats) -> Floats:
        """The log of what the screen is to show, counted from the offset."""
        logs = pointwise.to_log(scene, to_offsets)
        return np.fmin(np.fmax(logs, 0, out=logs), np.float32(np.log1p(_PEAK / _OFFSET)), out=logs)

    gains, gain = _gains(pixels, base, profile, wanted, scale)
    to_code, shape = code_functions(gain, 0)[0], (*gains.shape[1:], len(gains))

    def rows(top: int, bottom: int) -> Floats:
        return stored_ycc(to_code(np.multiply(gains[:, top:bottom], np.float32(_GAIN_UNIT), order="C")))

    def sensitivity(rows: Indices, columns: Indices) -> Floats:
        logs = wanted(pixels.grid(rows * scale, columns * scale))
        return _squared_error_per_code(np.repeat(logs, len(gains) // len(logs), axis=0), gain)

    quantisation = flat_quantisation(
        block_means(sensitivity, *shape[:2]), _STEP_PER_BASE_STEP * visible_step(base.quality or plan.quality) / scale
    )
    private = PrivateMapMetadata(
        primaries=primaries,
        has_generated_base=plan.base is BaseOrigin.GENERATED,
        is_natural=natural_exposure is not None,
        screen_only=True,
        exposure=stops,
    )
    picture = write_jpeg(rows, shape, quantisation, plan.effort).adding([private.segment()])
    step = sample_step(height, width)
    peaks = np.expm1(wanted(pixels.every(step, step)).max(axis=0), dtype=np.float64) * _OFFSET
    return GainMap(picture, StandardGain((gain,), 0.0, capacity_for(peaks)))


def _gains(
    pixels: PixelRows, base: CodedBase, profile: IccProfile, wanted: Callable[[Floats], Floats], scale: int
) -> tuple[NDArray[np.int16], ChannelGain]:
    """Planes of the log of the gain that leads from the base to what is `wanted`, and codes that cover them."""
    height, width, channels = pixels.shape
    gains = np.empty((max(channels, base.samples.channels), -(-height // scale), -(-width // scale)), np.int16)
    shown_logs = np.log1p(profile.light_table / np.float32(_OFFSET))

    def fill(top: int, bottom: int) -> None:
        top, bottom = top // scale, -(-bottom // scale)
        codes = np.ascontiguousarray(np.moveaxis(_cells(base.samples, top, bottom, scale), 2, 0))
        shown = pointwise.look_up(pointwise.mix(codes, FROM_STORED_YCC) if base.ycbcr else codes, shown_logs, 0, 255)
        gains[:, top:bottom] = (wanted(_cells(pixels, top, bottom, scale)) - shown) / np.float32(_GAIN_UNIT)

    over_strips(fill, height, width)
    step, per_unit = sample_step(*gains.shape[1:]), _GAIN_UNIT / np.log(2)
    least = float(np.clip(np.percentile(gains[:, ::step, ::step], 0.01) * per_unit, _LEAST_STOPS, 0))
    gain = fit_codes(least, 0, float(gains.max()) * per_unit, least_gamma=1)
    return gains, replace(gain, base_offset=_OFFSET, hdr_offset=_OFFSET)


def _squared_error_per_code(wanted: Floats, gain: ChannelGain) -> Floats:
    """In PU21 units, for each of the map's components."""
    lifted = np.exp(wanted) * np.float32(_OFFSET * SDR_WHITE_NITS)
    nits = np.maximum(lifted - np.float32(_OFFSET * SDR_WHITE_NITS), 0)
    per_code = lifted / (nits + 1) * np.float32((gain.most - gain.least) * np.log(2) / 255)
    weights: Floats = squared_visibility(pointwise.log1p(nits)) * np.square(per_code)
    return pointwise.mix(weights, ERROR_SPREAD) if len(weights) == 3 else weights


def _cells(picture: Rows[Any], top: int, bottom: int, scale: int) -> Floats:
    """Rows of the picture reduced as readers will stretch it: where `scale` does not divide a side, cells shrink."""
    if scale == 1:
        return picture.strip(top, bottom).astype(np.float32, copy=False)
    height, width, _ = picture.shape
    if not height % scale and not width % scale:
        return box_reduce(picture.strip(top * scale, bottom * scale).astype(np.float32, copy=False), scale)
    rows, columns = (
        ((np.arange(start, stop) + 0.5) * side / (side + -side % scale)).astype(np.intp)
        for start, stop, side in ((top * scale, bottom * scale, height), (0, width + -width % scale, width))
    )
    return box_reduce(picture.grid(rows, columns).astype(np.float32, copy=False), scale)


def exposure_for(pixels: PixelRows, primaries: Primaries, base: CodedBase, profile: IccProfile) -> float:
    """The stops at which a screen should show a scene, estimated from a base that records no exposure."""
    step = sample_step(pixels.height, pixels.width)
    shown = shown_light(base.samples.every(step, step), base.ycbcr, profile).astype(np.float64)
    matrix = conversion(primaries, profile.primaries) if pixels.channels == 3 else np.eye(1)
    scene = in_primaries(pixels.every(step, step), matrix)
    return round(exposure_beside(norms_of(shown), norms_of(scene), _SLACK_STOPS), 3)
