"""The gain-map method's steps.

For a generated base the map is coded first, and for any other base the map comes second.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from hdrcodec.core.colour.icc import read_profile
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.gain_map import ChannelGain, StandardGain
from hdrcodec.core.rows import ArrayRows
from hdrcodec.files.handler import SideData
from hdrcodec.files.sdr import CodedBase, SdrPicture
from hdrcodec.methods.base.scene import Scene, stored_pixels
from hdrcodec.methods.gainmap.applying import apply_map
from hdrcodec.methods.gainmap.base_first import gains_over
from hdrcodec.methods.gainmap.coding import GainMapCoding
from hdrcodec.methods.gainmap.divided_base import DividedBase
from hdrcodec.methods.gainmap.heif_coding import HeifMapCoding
from hdrcodec.methods.gainmap.jpeg_coding import JpegMapCoding
from hdrcodec.methods.gainmap.map_first import UnquantisedMap, compact_map, natural_map
from hdrcodec.methods.gainmap.target import GainTarget, exposed, in_smallest_gamut
from hdrcodec.methods.maps.private_metadata import PrivateMapMetadata
from hdrcodec.methods.maps.screen import exposure_for
from hdrcodec.methods.method import ScaleOptions
from hdrcodec.methods.plan import BaseOrigin, Plan
from hdrcodec.tonemapping.natural.analysis import SceneAnalysis
from hdrcodec.tonemapping.natural.rendering import render_natural

# Readers enlarge a small map in different ways, so only a full-size one looks the same in all of them.
_SCALES = ((85, 1), (60, 2), (25, 4), (1, 8))  # the least quality for each
_LIGHT_TOLERANCE, _MOST_ATTEMPTS = 0.015, 5
_MOST_STOPS = 120
_MID_GREY_STOPS = float(np.log2(0.2))


@frozen(kw_only=True)
class MapScene(Scene):
    target: GainTarget


@frozen(kw_only=True)
class CodedAfterMap(CodedBase):
    map_picture: Any  # as its codec has it


def prepare(image: HdrImage, picture: SdrPicture | None, plan: Plan[ScaleOptions]) -> MapScene:
    pixels = stored_pixels(image, picture, plan)
    rows = ArrayRows(pixels)
    space = fit_log_space(rows, image.primaries, lossless=False)
    toe = space.toe if any(space.low + space.high) else 1.0
    if picture:
        profile, stops = read_profile(picture.icc), plan.map_exposure
        if stops is None:
            stops = exposure_for(rows, image.primaries, CodedBase(ArrayRows(picture.samples), picture.jpeg), profile)
        target = exposed(GainTarget(pixels, image.primaries, profile.primaries, toe), stops)
    else:
        target = in_smallest_gamut(pixels, image.primaries, toe)
    if (outside := target.fraction_outside()) >= 1e-3:
        warn(f"{outside:.1%} of the pixels are negative or outside the base's gamut, which a gain map cannot restore")
    return MapScene(image=image, pixels=rows, space=space, base_primaries=target.primaries, target=target)


def render(scene: MapScene, analysis: SceneAnalysis | None, plan: Plan[ScaleOptions]) -> UnquantisedMap:
    """The map by which the scene divides into the wanted look. The base is rendered only after this map is coded."""
    scale, stops = plan.options.scale or 1, plan.map_exposure
    if analysis and any(scene.space.low + scene.space.high):
        rendering = render_natural(scene.pixels, analysis, ycbcr=False, rounds=0)
        rendered = natural_map(exposed(scene.target, rendering.exposure), rendering, scale)
    else:
        # A compact base puts the scene's typical light near mid-grey.
        stops = _MID_GREY_STOPS - scene.target.typical_stops() if stops is None else stops
        rendered = compact_map(exposed(scene.target, stops), scale)
    _check_range(rendered.gain, rendered.target)
    return rendered


def code(scene: MapScene, base: UnquantisedMap | SdrPicture, plan: Plan[ScaleOptions]) -> CodedBase:
    coding = _coding(scene, plan)
    if isinstance(base, SdrPicture):
        return coding.given_base(base)
    picture = coding.map_before_base(base)
    codes = coding.map_codes(picture)[..., : base.shape[2]]
    return CodedAfterMap(**vars(coding.divided_base(DividedBase(base.target, codes, base.gain))), map_picture=picture)


def side_data(
    scene: MapScene, base: UnquantisedMap | SdrPicture, coded: CodedBase, plan: Plan[ScaleOptions]
) -> SideData:
    private = PrivateMapMetadata(primaries=scene.image.primaries, integer=scene.image.integer)
    if scene.image.pixels.ndim == 2 and coded.samples.channels == 3:
        private = replace(private, is_grey=not (isinstance(base, SdrPicture) and np.ptp(base.codes(), axis=2).any()))
    if isinstance(base, SdrPicture):
        target, (picture, gain) = scene.target, _map_for(scene, coded, plan)
    else:
        assert isinstance(coded, CodedAfterMap)
        target, picture, gain = base.target, coded.map_picture, base.gain
        private = replace(private, has_generated_base=True, is_natural=base.is_natural)
    # A kept base keeps its headroom, which decides how it looks on a screen that has less.
    kept = plan.source.headroom if plan.source and plan.base is BaseOrigin.KEPT else None
    standard = StandardGain((gain,), 0.0, kept or target.headroom())
    return _coding(scene, plan).side_data(picture, standard, replace(private, exposure=target.exposure))


def _coding(scene: MapScene, plan: Plan[ScaleOptions]) -> GainMapCoding[Any]:
    return JpegMapCoding(scene, plan) if plan.codec == "jpeg" else HeifMapCoding(scene, plan)


def _map_for(scene: MapScene, coded: CodedBase, plan: Plan[ScaleOptions]) -> tuple[Any, ChannelGain]:
    coding, profile = _coding(scene, plan), read_profile(coded.icc)
    scale = plan.options.scale or next(scale for least, scale in _SCALES if plan.quality >= least)
    gains = gains_over(scene.target, codes := coding.base_codes(coded), profile, scale)
    _check_range(gains.gain, scene.target)
    code_map, gain = coding.map_after_base(gains), StandardGain((gains.gain,), 0, 0)
    picture = code_map(gains, [])
    if not gains.has_sun:
        return picture, gains.gain
    attempts: list[tuple[float, Any]] = []
    rates = np.ones(gains.block_luminances.shape, np.float32)
    previous = np.zeros_like(rates)
    while True:
        decoded = apply_map(codes, profile, coding.map_codes(picture), gain, profile.primaries, None)
        error, shortfalls = gains.luminance_errors(decoded.whole())
        attempts.append((error, picture))
        if error <= _LIGHT_TOLERANCE or not shortfalls.any() or len(attempts) == _MOST_ATTEMPTS:
            break
        rates[shortfalls * previous < 0] /= 2  # full steps would swing between two codes
        gains, previous = gains.corrected(shortfalls * rates), shortfalls
        picture = code_map(gains, np.flatnonzero(shortfalls.any(axis=1)).tolist())
    error, picture = min(attempts, key=lambda attempt: attempt[0])
    if error > 2 * _LIGHT_TOLERANCE and scale > 1 and not plan.options.scale:  # the sun is smaller than a map's cell
        return _map_for(scene, coded, replace(plan, options=ScaleOptions(scale=1)))
    return picture, gains.gain


def _check_range(gain: ChannelGain, target: GainTarget) -> None:
    if not -_MOST_STOPS <= gain.least <= gain.most <= _MOST_STOPS + min(target.exposure + 6, 0):
        raise HdrCodecError(f"the image needs gains beyond {_MOST_STOPS} stops; use --method compand or sidecar")
