"""Writes gain-map JPEGs."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.icc import IccProfile, read_profile, write_profile
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.gain_map import ChannelGain, StandardGain
from hdrcodec.core.rows import ArrayRows
from hdrcodec.files.jpeg.format import with_metadata
from hdrcodec.files.jpeg.gain_map import GainMap, with_gain_map
from hdrcodec.files.jpeg.metadata import icc_of, icc_segments
from hdrcodec.files.jpeg.quantisation import flat_quantisation, visible_step
from hdrcodec.files.jpeg.reader import is_420, read_rgb, read_rgb_with_repeated_chroma
from hdrcodec.files.jpeg.segments import Jpeg
from hdrcodec.files.jpeg.writer import write_jpeg
from hdrcodec.files.sdr import SdrPicture, in_colour
from hdrcodec.methods.carrier import CodedBase, carry, stored_pixels
from hdrcodec.methods.gainmap.applying import apply_map
from hdrcodec.methods.gainmap.base_first import gains_over
from hdrcodec.methods.gainmap.decoder import KeptGainMap
from hdrcodec.methods.gainmap.divided_base import DividedBase
from hdrcodec.methods.gainmap.map_first import compact_map, natural_map
from hdrcodec.methods.gainmap.note import PrivateMapMetadata
from hdrcodec.methods.gainmap.options import GainMapOptions
from hdrcodec.methods.gainmap.screen import exposure_for
from hdrcodec.methods.gainmap.target import GainTarget, exposed, in_smallest_gamut
from hdrcodec.methods.kept_base import base_to_follow, picture_to_keep, stated_exposure
from hdrcodec.methods.own_base import BaseDraft, natural_grade
from hdrcodec.methods.prepared import Prepared
from hdrcodec.tonemapping.natural.analysis import SceneAnalysis
from hdrcodec.tonemapping.natural.rendering import render_natural

# Readers enlarge a small map in different ways, so only a full-size one looks the same in all of them.
_SCALES = ((85, 1), (60, 2), (25, 4), (1, 8))  # the least quality for each
_MAP_STEP_PER_BASE_STEP = 1.2  # any coarser, and the map's errors clip the base's highlights
_LIGHT_ROUNDS = 3
_MOST_STOPS = 120
_MID_GREY_STOPS = float(np.log2(0.2))


_Pictures: TypeAlias = tuple[Jpeg, Jpeg, ChannelGain]  # the base, the map and its meaning


def prepare_gainmap(image: HdrImage, sdr: SdrPicture | None, options: GainMapOptions) -> Prepared[bytes]:
    kept = None if sdr else base_to_follow(image, options)
    is_as_asked = kept is not None and (options.look is None or (kept.tailored and kept.has_look))
    if isinstance(kept, KeptGainMap) and is_as_asked and not options.quality_is_chosen and options.scale is None:
        whole = _whole_file(kept.jpeg, kept.gain_map, image, options)
        return Prepared(lambda _: whole)
    sdr = sdr or picture_to_keep(kept, options)
    sdr = in_colour(sdr) if sdr and image.pixels.ndim == 3 else sdr
    pixels = stored_pixels(image, sdr, options)
    space = fit_log_space(ArrayRows(pixels), image.primaries, lossless=False)
    has_light, analysis = any(space.low + space.high), None
    toe = space.toe if has_light else 1.0
    if sdr:
        target, pictures = _on_given_base(image, pixels, toe, sdr, options)
    else:
        target = in_smallest_gamut(pixels, image.primaries, toe)
        analysis = natural_grade(image, ArrayRows(pixels), space, options, target.primaries) if has_light else None
        target, pictures = _on_own_base(target, analysis, stated_exposure(image, options), options)
    if (outside := target.share_outside()) >= 1e-3:
        warn(f"{outside:.1%} of the pixels are negative or outside the base's gamut, which a gain map cannot restore")
    note = PrivateMapMetadata(
        primaries=image.primaries,
        integer=image.integer,
        own_base=sdr is None,
        is_natural=analysis is not None,
        exposure=target.exposure,
    )

    def at(quality: float) -> bytes:
        base, picture, gain = pictures.at(quality)
        if not icc_of(base):
            base = base.adding(icc_segments(write_profile(target.primaries, grey=len(base.component_ids) == 1)))
        gain_map = GainMap(picture.adding([note.segment()]), StandardGain((gain,), 0.0, target.headroom()))
        return _whole_file(base, gain_map, image, options)

    return Prepared(at, pictures.rough_size)


def _whole_file(base: Jpeg, gain_map: GainMap, image: HdrImage, options: GainMapOptions) -> bytes:
    return with_gain_map(with_metadata(base, image, options.strip), gain_map, options.limits, image._extras.video)


def _on_own_base(
    target: GainTarget, analysis: SceneAnalysis | None, stops: float | None, options: GainMapOptions
) -> tuple[GainTarget, Prepared[_Pictures]]:
    """The target is returned with its exposure."""
    scale = options.scale or 1
    if analysis:
        target = exposed(target, analysis.exposure)
        draft = natural_map(target, render_natural(ArrayRows(target.pixels), analysis, ycbcr=False, rounds=0), scale)
    else:
        # A compact base puts the scene's typical light near mid-grey.
        target = exposed(target, _MID_GREY_STOPS - target.typical_stops() if stops is None else stops)
        draft = compact_map(target, scale)
    _check_range(draft.gain, target)
    shape = ArrayRows(target.pixels).shape

    def at(quality: float) -> _Pictures:
        step = visible_step(quality) * _MAP_STEP_PER_BASE_STEP
        picture = write_jpeg(draft.rows, draft.shape, flat_quantisation(draft.sensitivity, step), options.effort)
        quotient = DividedBase(target, read_rgb(picture, options.limits), draft.gain)
        base = BaseDraft(quotient.rows, shape, quotient.sensitivity)
        return write_jpeg(base.rows, shape, base.quantisation(quality), options.effort), picture, draft.gain

    return target, Prepared(at)


def _on_given_base(
    image: HdrImage, pixels: Floats, toe: float, sdr: SdrPicture, options: GainMapOptions
) -> tuple[GainTarget, Prepared[_Pictures]]:
    """The target is returned with its exposure."""
    profile, stops = read_profile(sdr.icc), stated_exposure(image, options)
    if stops is None:
        stops = exposure_for(ArrayRows(pixels), image.primaries, CodedBase(ArrayRows(sdr.samples), sdr.jpeg), profile)
    target = exposed(GainTarget(pixels, image.primaries, profile.primaries, toe), stops)

    def at(quality: float) -> _Pictures:
        chosen = replace(options, quality=quality)
        base = sdr.jpeg or carry(sdr, chosen).jpeg
        assert base is not None
        scale = options.scale or next(scale for least, scale in _SCALES if quality >= least)
        return base, *_map_for(base, profile, target, scale, chosen)

    return target, Prepared(at)


def _map_for(
    base: Jpeg, profile: IccProfile, target: GainTarget, scale: int, options: GainMapOptions
) -> tuple[Jpeg, ChannelGain]:
    codes = read_rgb(base, options.limits)
    if is_420(base):  # browsers interpolate chroma, and libultrahdr repeats it; aim between the two
        blocky = read_rgb_with_repeated_chroma(base, options.limits)
        codes = (codes >> 1) + (blocky >> 1) + ((codes | blocky) & 1)
    ratio = gains_over(target, codes, profile, scale)
    _check_range(ratio.gain, target)
    # The base's own errors outweigh the map's, so the map's step can be coarse.
    quantisation = flat_quantisation(ratio.sensitivity(), 3 * visible_step(options.quality) / scale)
    picture, gain = write_jpeg(ratio.rows, ratio.shape, quantisation, options.effort), StandardGain((ratio.gain,), 0, 0)
    for _ in range(_LIGHT_ROUNDS):
        mended = ratio.keeping_light(
            apply_map(codes, profile, read_rgb(picture, options.limits), gain, profile.primaries, None)
        )
        if mended is None:
            break
        ratio, picture = mended, write_jpeg(mended.rows, mended.shape, quantisation, options.effort)
    return picture, ratio.gain


def _check_range(gain: ChannelGain, target: GainTarget) -> None:
    if not -_MOST_STOPS <= gain.least <= gain.most <= _MOST_STOPS + min(target.exposure + 6, 0):
        raise HdrCodecError(f"the image needs gains beyond {_MOST_STOPS} stops; use --method compand or sidecar")
