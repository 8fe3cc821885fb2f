"""The compand method's steps: find the base whose expansion is the scene, and record how to expand it."""

from dataclasses import replace
from functools import partial

import numpy as np

from hdrcodec.core.arrays import Strips
from hdrcodec.core.image import HdrImage
from hdrcodec.core.rows import ArrayRows
from hdrcodec.core.subbands.pyramid import WINDOWS
from hdrcodec.files.handler import SideData
from hdrcodec.files.sdr import CodedBase, SdrPicture
from hdrcodec.methods.base.coding import LARGE_PICTURE, code_base, with_smoothing
from hdrcodec.methods.base.compact import CompactBase, render_compact
from hdrcodec.methods.base.natural import NaturalBase
from hdrcodec.methods.base.scene import Scene, scene_of, stored_pixels
from hdrcodec.methods.base.styles import MEASUREMENT, PHOTOGRAPH, coarsely_quantised
from hdrcodec.methods.compand.expander import expander
from hdrcodec.methods.compand.expansion_tag import tagged_profile
from hdrcodec.methods.compand.few_bits import dithered_codes
from hdrcodec.methods.compand.natural_expander import expand_by_maps, expand_natural
from hdrcodec.methods.compand.options import CompandOptions
from hdrcodec.methods.compand.records import COMPAND_RECORD, NATURAL_RECORD, NaturalRecord
from hdrcodec.methods.header.header import write_header
from hdrcodec.methods.header.highlight_fitting import fit_highlights
from hdrcodec.methods.plan import DEFAULT_QUALITY, Plan
from hdrcodec.tonemapping.natural.analysis import SceneAnalysis
from hdrcodec.tonemapping.natural.rendering import render_natural

_LEAST_INTEGER_TOE = 32
_SUN_ABOVE_HIGHLIGHTS = np.log(32)
_LOSSLESS_NATURAL_ROUNDS = 12


def prepare(image: HdrImage, picture: SdrPicture | None, plan: Plan[CompandOptions]) -> Scene:
    # Integers need no precision finer than 1, which is all that a lower toe would buy.
    least_toe = _LEAST_INTEGER_TOE * 2 ** ((8 - plan.options.bits) / 2) if image.integer and not plan.is_lossy else 0
    return scene_of(image, stored_pixels(image, picture, plan), lossless=not plan.is_lossy, least_toe=least_toe)


def render(scene: Scene, analysis: SceneAnalysis | None, plan: Plan[CompandOptions]) -> NaturalBase | CompactBase:
    """A lossless container has no quantisation to adjust, so there quality sets the strength of compression."""
    strength = 1.0 if plan.is_lossy else plan.quality / DEFAULT_QUALITY
    if analysis:
        rounds = plan.rounds if plan.is_lossy else _LOSSLESS_NATURAL_ROUNDS
        analysis = analysis.with_negative_codes() if plan.is_lossy else analysis
        rendering = render_natural(
            scene.pixels, analysis, ycbcr=plan.is_lossy, strength=strength, rounds=rounds, tolerance=plan.tolerance
        )
        return NaturalBase(rendering, scene.space)
    if plan.options.bits < 8:
        style = coarsely_quantised(plan.options.bits)
    else:
        style = MEASUREMENT if scene.space.channels == 1 and not plan.is_lossy else PHOTOGRAPH
        coarse, low_pass = style.coarse_weight**strength, style.low_pass_weight**strength
        style = replace(style, coarse_weight=coarse, low_pass_weight=low_pass)
    style = replace(style, window=WINDOWS[plan.options.bank])
    return render_compact(scene.pixels, scene.space, style, plan.tolerance, plan.rounds, ycbcr=plan.is_lossy)


def code(scene: Scene, base: NaturalBase | CompactBase, plan: Plan[CompandOptions]) -> CodedBase:
    if isinstance(base, CompactBase) and plan.options.bits < 8:
        return CodedBase(ArrayRows(dithered_codes(base, plan.options.bits)))
    in_12_bits = isinstance(base, NaturalBase) and not _is_decoded_roughly(base)
    return with_smoothing(code_base(base, plan, in_12_bits=in_12_bits), base, plan)


def side_data(scene: Scene, base: NaturalBase | CompactBase, coded: CodedBase, plan: Plan[CompandOptions]) -> SideData:
    if isinstance(base, CompactBase):
        decoder = partial(expander, coded.samples, base.companding, coded.smoothing)
        highlights = fit_highlights(scene.pixels, scene.space, decoder)
        return SideData(write_header(scene, base, coded, COMPAND_RECORD, base.companding, highlights))
    rendering = base.rendering
    record = NaturalRecord(ycbcr=rendering.ycbcr, tone_map=rendering.tone_map, control=rendering.control)
    highlights = fit_highlights(scene.pixels, scene.space, partial(_natural_decoder, base, coded, record))
    header = write_header(scene, base, coded, NATURAL_RECORD, record, highlights)
    return SideData(header, icc=tagged_profile(base, record, scene.origin))


def _is_decoded_roughly(base: NaturalBase) -> bool:
    """Whether the fits can do without the real decoder. A large picture is only sampled, but a sun magnifies errors."""
    (height, width, _), analysis = base.shape, base.rendering.analysis
    has_sun = analysis.peak > np.percentile(analysis.log_norms, 99) + _SUN_ABOVE_HIGHLIGHTS
    return height * width > LARGE_PICTURE and not has_sun


def _natural_decoder(base: NaturalBase, coded: CodedBase, record: NaturalRecord) -> Strips:
    """A function that gives the log planes that a reader will decode, for fitting the highlights."""
    space, maps = base.space, base.rendering.maps
    if _is_decoded_roughly(base):
        return lambda top, bottom: space.forward(expand_by_maps(coded, record, maps, space, top, bottom))
    samples = coded.samples if coded.fine_samples is None else ArrayRows(coded.fine_samples)
    pixels = expand_natural(lambda: samples, record, space, coded.smoothing)
    return lambda top, bottom: space.forward(pixels[top:bottom])
