"""The map for HDR screens that travels beside our header. It is only for display, so it can be small and coarse."""

from dataclasses import replace
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.icc import IccProfile, read_profile
from hdrcodec.core.colour.logspace import ERROR_SPREAD, FROM_STORED_YCC, stored_ycc
from hdrcodec.core.colour.primaries import Primaries, conversion
from hdrcodec.core.colour.visibility import squared_visibility
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.kernels.resample import box_reduce
from hdrcodec.core.planes import block_means, channel_ranges, sample_step
from hdrcodec.core.rows import Indices, PixelRows, Rows
from hdrcodec.files.jpeg.plan import plan_for, visible_step
from hdrcodec.files.jpeg.writer import write_jpeg
from hdrcodec.files.sdr import shown_light
from hdrcodec.methods.carrier import Carrier
from hdrcodec.methods.gainmap.gains import StandardGain
from hdrcodec.methods.gainmap.jpeg import GainMap
from hdrcodec.methods.gainmap.note import SourceNote
from hdrcodec.methods.gainmap.target import capacity_for, code_functions, fit_codes
from hdrcodec.methods.options import EncodeOptions
from hdrcodec.tonemapping.natural.exposure import exposure_beside
from hdrcodec.tonemapping.natural.grade import norms_of

_PEAK = 10_000 / 203  # no screen shows more
_OFFSET = 1 / 64  # the usual one: it keeps noise in the base's shadows out of the map
_SLACK_STOPS = 0.45  # a base is often graded a little brighter than its scene, which is no reason to change that
_LEAST_STOPS = -6.0
_SCALES = ((1_500_000, 1), (6_000_000, 2))  # the most pixels for each; larger pictures get a quarter-size map
_STEP_PER_BASE_STEP = 4.0


def make_screen_map(
    pixels: PixelRows, primaries: Primaries, base: Carrier, stops: float | None, options: EncodeOptions
) -> GainMap:
    """`stops` is the exposure at which to show the scene, or None to suit the base."""
    height, width, channels = pixels.shape
    profile = read_profile(base.icc)
    stops = exposure_for(pixels, primaries, base, profile) if stops is None else stops
    scale = next((scale for most, scale in _SCALES if height * width <= most and pixels.in_memory), 4)
    matrix = (conversion(primaries, profile.primaries) if channels == 3 else np.eye(1)) * 2.0**stops / _OFFSET
    to_offsets = np.ascontiguousarray(np.clip(matrix, -1e38, 1e38), np.float32)
    shown_logs, most = np.log1p(profile.light_table / np.float32(_OFFSET)), np.float32(np.log1p(_PEAK / _OFFSET))

    def logs(scene: Floats, codes: Floats) -> tuple[Floats, Floats]:
        """Of what the screen is to show, and of the gain that leads there from the base. Both count from the offset."""
        wanted = pointwise.to_log(scene, to_offsets)
        np.fmin(np.fmax(wanted, 0, out=wanted), most, out=wanted)
        codes = pointwise.mix(codes, FROM_STORED_YCC) if base.ycbcr else codes
        return wanted, wanted - pointwise.look_up(codes, shown_logs, 0, 255)

    step = sample_step(height, width)
    wanted, gains = logs(pixels.every(step, step), pointwise.unpack(base.samples.every(step, step)))
    # A light too small for the sample still has a white base, so the most that it can need is known.
    brightest = logs(channel_ranges(pixels)[1][None], np.zeros((base.samples.channels, 1), np.float32))[0].max()
    low, high = float(np.percentile(gains, 0.01)), max(float(gains.max()), float(brightest - shown_logs[240]))
    gain = fit_codes(max(min(low / np.log(2), 0), _LEAST_STOPS), 0, high / np.log(2), least_gamma=1)
    gain = replace(gain, base_offset=_OFFSET, hdr_offset=_OFFSET)
    to_code = code_functions(gain, 0)[0]
    shape = -(-height // scale), -(-width // scale), len(gains)

    def rows(top: int, bottom: int) -> Floats:
        scene = _cells(pixels, top, bottom, scale)
        codes = np.ascontiguousarray(np.moveaxis(_cells(base.samples, top, bottom, scale), 2, 0))
        return stored_ycc(to_code(logs(scene, codes)[1]))

    def sensitivity(rows: Indices, columns: Indices) -> Floats:
        light = np.clip(
            np.nan_to_num(pointwise.separate(pixels.grid(rows * scale, columns * scale), to_offsets)),
            0,
            _PEAK / _OFFSET,
        )
        nits = light * np.float32(_OFFSET * 203)
        weights = squared_visibility(pointwise.log1p(nits)) * np.square((nits + np.float32(_OFFSET * 203)) / (nits + 1))
        weights = np.broadcast_to(weights, (shape[2], *weights.shape[1:])) * np.float32(
            ((gain.most - gain.least) * np.log(2) / 255) ** 2
        )
        return pointwise.mix(np.ascontiguousarray(weights), ERROR_SPREAD) if shape[2] == 3 else weights

    plan = plan_for(block_means(sensitivity, *shape[:2]), _STEP_PER_BASE_STEP * visible_step(options.quality) / scale)
    note = SourceNote(primaries=primaries, own_base=True, is_natural=True, screen_only=True, exposure=stops)
    picture = write_jpeg(rows, shape, plan, options.effort).adding([note.segment()])
    return GainMap(
        picture, StandardGain((gain,), 0.0, capacity_for(np.expm1(wanted.max(axis=0), dtype=np.float64) * _OFFSET))
    )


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


def exposure_for(pixels: PixelRows, primaries: Primaries, base: Carrier, profile: IccProfile) -> float:
    """The stops at which a screen should show a scene, beside a base that says nothing of that."""
    step = sample_step(pixels.height, pixels.width)
    shown = shown_light(base.samples.every(step, step), base.ycbcr, profile).astype(np.float64)
    matrix = conversion(primaries, profile.primaries) if pixels.channels == 3 else np.eye(1)
    scene = np.tensordot(matrix, pixels.every(step, step), (1, 2))
    return round(exposure_beside(norms_of(shown), norms_of(scene), _SLACK_STOPS), 3)
