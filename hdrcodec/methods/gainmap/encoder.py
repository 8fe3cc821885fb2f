"""Writes gain-map JPEGs."""

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.icc import IccProfile, read_profile
from hdrcodec.core.colour.icc_writer import write_profile
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.image import HdrImage
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.limits import Limits
from hdrcodec.core.rows import ArrayRows
from hdrcodec.files.jpeg.metadata import icc_of, icc_segments
from hdrcodec.files.jpeg.plan import even_plan, plan_for, visible_step
from hdrcodec.files.jpeg.reader import is_420, read_rgb, read_rgb_with_repeated_chroma, read_samples
from hdrcodec.files.jpeg.segments import Jpeg, Segment
from hdrcodec.files.jpeg.writer import write_jpeg
from hdrcodec.files.marks import APP9
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.methods.carrier import Carrier, carry, stored_pixels, with_metadata
from hdrcodec.methods.gainmap.applying import apply_map
from hdrcodec.methods.gainmap.base_first import ratio_to
from hdrcodec.methods.gainmap.decoder import SOURCE_NOTE, KeptGainMap
from hdrcodec.methods.gainmap.gains import AppleGain, ChannelGain, StandardGain
from hdrcodec.methods.gainmap.jpeg import GainMap, assemble
from hdrcodec.methods.gainmap.map_first import Quotient, design_map
from hdrcodec.methods.gainmap.options import GainMapOptions
from hdrcodec.methods.gainmap.target import GainTarget, in_smallest_gamut
from hdrcodec.methods.header.colour import pack_primaries
from hdrcodec.methods.kept_base import kept_base_of, picture_to_keep

# Readers enlarge a small map in different ways, so only a full-size one looks the same in all of them.
_SCALES = ((85, 1), (60, 2), (25, 4), (1, 8))  # the least quality for each
_MAP_STEP_PER_BASE_STEP = 2
_LIGHT_ROUNDS = 3
_MOST_STOPS = 120


def encode_gainmap(image: HdrImage, sdr: SdrPicture | None, options: GainMapOptions) -> bytes:
    kept = kept_base_of(image) if sdr is None and options.keep_base else None
    if isinstance(kept, KeptGainMap) and not options.quality_is_chosen and options.scale is None:
        base, gain_map = kept.jpeg, kept.gain_map
    else:
        sdr = sdr or picture_to_keep(kept)
        pixels = stored_pixels(image, sdr, options)
        base, gain_map = _make_gainmap(image, pixels, carry(sdr, options) if sdr else None, options)
    return write_gainmap(with_metadata(base, image, options), gain_map, options.limits)


def _make_gainmap(
    image: HdrImage, pixels: Floats, given: Carrier | None, options: GainMapOptions
) -> tuple[Jpeg, GainMap]:
    """`pixels` are the image's, finite and in the stored orientation."""
    toe, step = fit_log_space(ArrayRows(pixels), image.primaries, lossless=False).toe, visible_step(options.quality)
    if not pixels.any():
        toe = 1.0
    if given is None or given.jpeg is None:
        target = in_smallest_gamut(pixels, image.primaries, toe)
        picture, gain = _own_map(target, options.scale or 1, step, options.effort)
        quotient = Quotient(target, read_rgb(picture, options.limits), gain)
        base = write_jpeg(quotient.rows, pixels.shape, plan_for(quotient.sensitivity(), step), options.effort)
    else:
        base, profile = given.jpeg, read_profile(given.icc)
        target = GainTarget(pixels, image.primaries, profile.primaries, toe)
        scale = options.scale or next(scale for quality, scale in _SCALES if options.quality >= quality)
        picture, gain = _map_for(base, profile, target, scale, options)
    if (outside := target.share_outside()) >= 1e-3:
        warn(f"{outside:.1%} of the pixels are negative or outside the base's gamut, which a gain map cannot restore")
    picture = picture.adding(
        [Segment(APP9, SOURCE_NOTE + bytes([image.integer, given is None]) + pack_primaries(image.primaries))]
    )
    if not icc_of(base):
        base = base.adding(icc_segments(write_profile(target.primaries, grey=len(base.component_ids) == 1)))
    return base, GainMap(picture, StandardGain((gain,), 0.0, target.headroom()))


def _own_map(target: GainTarget, scale: int, step: float, effort: str) -> tuple[Jpeg, ChannelGain]:
    strip, gain = design_map(target, scale)
    _check_range(gain)
    height, width, channels = target.pixels.shape
    shape = (-(-height // scale), -(-width // scale), channels)
    # The map's errors show only in the base, where a stop is about 60 codes in the highlights.
    return write_jpeg(
        strip, shape, even_plan(shape, step / ((gain.most - gain.least) / 255 * 60) * _MAP_STEP_PER_BASE_STEP), effort
    ), gain


def _map_for(
    base: Jpeg, profile: IccProfile, target: GainTarget, scale: int, options: GainMapOptions
) -> tuple[Jpeg, ChannelGain]:
    codes = read_rgb(base, options.limits)
    if is_420(base):  # browsers interpolate chroma, and libultrahdr repeats it; aim between the two
        blocky = read_rgb_with_repeated_chroma(base, options.limits)
        codes = (codes >> 1) + (blocky >> 1) + ((codes | blocky) & 1)
    ratio = ratio_to(target, codes, profile, scale)
    _check_range(ratio.gain)
    # The base's own errors outweigh the map's, so the map's step can be coarse.
    plan = plan_for(ratio.sensitivity(), 3 * visible_step(options.quality) / scale)
    picture, gain = write_jpeg(ratio.rows, ratio.shape, plan, options.effort), StandardGain((ratio.gain,), 0, 0)
    for _ in range(_LIGHT_ROUNDS):
        mended = ratio.keeping_light(
            apply_map(codes, profile, read_rgb(picture, options.limits), gain, profile.primaries, None)
        )
        if mended is None:
            break
        ratio, picture = mended, write_jpeg(mended.rows, mended.shape, plan, options.effort)
    return picture, ratio.gain


def _check_range(gain: ChannelGain) -> None:
    if not -_MOST_STOPS <= gain.least <= gain.most <= _MOST_STOPS:
        raise HdrCodecError(f"the image needs gains beyond {_MOST_STOPS} stops; use the compand or sidecar method")


def write_gainmap(base: Jpeg, found: GainMap, limits: Limits) -> bytes:
    """Nothing is re-encoded, except that an Apple map's codes are moved onto the standard's curve."""
    picture, gain = found.picture, found.gain
    if isinstance(gain, AppleGain):
        stops = max(gain.full_headroom, 1e-3)
        table = (np.log2(gain.tables(None)[0, ::8]) * 255 / stops).astype(np.float32)
        codes = read_samples(picture, limits)[..., :1]
        picture = write_jpeg(
            lambda top, bottom: pointwise.translate(codes[top:bottom], table),
            codes.shape,
            even_plan(codes.shape, 2),
            "default",
        )
        gain = StandardGain((ChannelGain(0, stops),), 0, stops)
    if not icc_of(base):
        base = base.adding(icc_segments(write_profile("rec709", grey=len(base.component_ids) == 1)))
    return assemble(base, picture, gain)
