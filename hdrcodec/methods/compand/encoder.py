"""Writes compand files."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Strips
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import Limits
from hdrcodec.core.planes import channel_ranges, round_to_codes
from hdrcodec.core.rows import ArrayRows, PixelRows
from hdrcodec.core.subbands.pyramid import TENT, WINDOWS, Window
from hdrcodec.core.subbands.search import MOST_ROUNDS
from hdrcodec.files.jpeg.quantisation import visible_step
from hdrcodec.files.jpeg.reader import read_12_bit
from hdrcodec.files.jpeg.segments import MOST_SIDE
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.methods.carrier import CodedBase
from hdrcodec.methods.compand.climbing import never_worse
from hdrcodec.methods.compand.compressor import draft_base
from hdrcodec.methods.compand.expander import Companding, expander
from hdrcodec.methods.compand.few_bits import dithered_codes
from hdrcodec.methods.compand.natural_expander import expand_by_maps, expand_natural
from hdrcodec.methods.compand.options import CompandOptions
from hdrcodec.methods.compand.records import COMPAND_RECORD, NATURAL_RECORD, NaturalRecord
from hdrcodec.methods.compand.sensitivity import compact_base, natural_base
from hdrcodec.methods.compand.styles import MEASUREMENT, PHOTOGRAPH, Style, coarsely_quantised
from hdrcodec.methods.header.encoding import Encoded, prepare_with_header
from hdrcodec.methods.options import DEFAULT_QUALITY
from hdrcodec.methods.own_base import LARGE_PICTURE, BaseDraft, natural_grade
from hdrcodec.methods.prepared import Prepared
from hdrcodec.tonemapping.natural.analysis import SceneAnalysis
from hdrcodec.tonemapping.natural.rendering import NaturalRendering, render_natural

# The search may stop once its error is a small part of what quantisation will add.
_TOLERANCE_PER_STEP = {"fast": 1e-3, "default": 5e-4, "thorough": 1e-4}
_LOSSLESS_TOLERANCE = 2e-4
_LEAST_INTEGER_TOE = 32
_SUN_ABOVE_HIGHLIGHTS = np.log(32)


def prepare_compand(image: HdrImage, sdr: SdrPicture | None, options: CompandOptions) -> Prepared[bytes]:
    def prepare_pixels(pixels: PixelRows) -> Prepared[Encoded[Any]]:
        space = _log_space(pixels, image, options)
        analysis = None if options.needs_compact_look else natural_grade(image, pixels, space, options)
        if options.container != "jpeg":
            return Prepared(lambda quality: _in_tiff(pixels, space, analysis, replace(options, quality=quality)))
        tolerance = _TOLERANCE_PER_STEP[options.effort] * visible_step(options.quality)
        base, finish = draft_for_jpeg(pixels, space, analysis, tolerance, MOST_ROUNDS, WINDOWS[options.bank])
        return Prepared(lambda quality: finish(base.stored(replace(options, quality=quality))), base.jpeg_size)

    prepared = prepare_with_header(image, sdr, options, prepare_pixels)
    is_adjustable = options.container == "tiff" and options.bits == 8
    is_measurement = image.integer or image.pixels.ndim == 2
    return never_worse(prepared, image, options.limits) if is_measurement and is_adjustable else prepared


def draft_for_jpeg(
    pixels: PixelRows,
    space: LogSpace,
    analysis: SceneAnalysis | None,
    tolerance: float,
    rounds: int,
    window: Window = TENT,
) -> tuple[BaseDraft, Callable[[CodedBase], Encoded[Any]]]:
    """A base, which is compact if it has no `analysis`, and the step that follows once it is coded."""
    if analysis:
        natural = render_natural(pixels, analysis, ycbcr=True, rounds=rounds, tolerance=tolerance)
        base = natural_base(natural, space, is_read_finely=True)
        return base, partial(_naturally_companded, space, natural)
    compact = draft_base(pixels, space, replace(PHOTOGRAPH, window=window), tolerance, rounds, ycbcr=True)
    base = compact_base(compact)
    return base, partial(_companded, space, compact.companding)


def _in_tiff(
    pixels: PixelRows, space: LogSpace, analysis: SceneAnalysis | None, options: CompandOptions
) -> Encoded[Any]:
    """With nothing lossy to adjust, quality sets how strongly the range is compressed."""
    strength = options.quality / DEFAULT_QUALITY
    if analysis:
        natural = render_natural(pixels, analysis, ycbcr=False, strength=strength, tolerance=_LOSSLESS_TOLERANCE)
        return _naturally_companded(space, natural, CodedBase(ArrayRows(round_to_codes(natural.rows, pixels.shape))))
    style = replace(_tiff_style(space, options.bits, strength), window=WINDOWS[options.bank])
    draft = draft_base(pixels, space, style, _LOSSLESS_TOLERANCE, MOST_ROUNDS, ycbcr=False)
    codes = dithered_codes(draft, options.bits) if options.bits < 8 else round_to_codes(draft.rows, pixels.shape)
    return _companded(space, draft.companding, CodedBase(ArrayRows(codes)))


def _naturally_companded(space: LogSpace, draft: NaturalRendering, coded: CodedBase) -> Encoded[NaturalRecord]:
    record = NaturalRecord(ycbcr=draft.ycbcr, tone_map=draft.tone_map, control=draft.control)

    def decoder() -> Strips:
        # Only some strips of a large picture are asked for. A sun, though, needs just what a reader will get.
        has_sun = draft.analysis.peak > np.percentile(draft.analysis.levels, 99) + _SUN_ABOVE_HIGHLIGHTS
        if coded.samples.height * coded.samples.width > LARGE_PICTURE and not has_sun:
            return lambda top, bottom: space.forward(expand_by_maps(coded, record, draft.maps, space, top, bottom))
        fine = ArrayRows(read_12_bit(coded.jpeg, Limits(MOST_SIDE**2, MOST_SIDE))) if coded.jpeg else None
        pixels = expand_natural(lambda: fine or coded.samples, record, space, coded.smoothing)
        return lambda top, bottom: space.forward(pixels[top:bottom])

    return Encoded(space, coded, NATURAL_RECORD, record, decoder, exposure=draft.analysis.exposure)


def _companded(space: LogSpace, companding: Companding, coded: CodedBase) -> Encoded[Companding]:
    return Encoded(
        space, coded, COMPAND_RECORD, companding, partial(expander, coded.samples, companding, coded.smoothing)
    )


def _log_space(pixels: PixelRows, image: HdrImage, options: CompandOptions) -> LogSpace:
    lossless, least_toe = options.container == "tiff", 0.0
    if image.integer and lossless:
        # Whole numbers need no precision finer than a count, which is what a lower toe would buy.
        least_toe = min(_LEAST_INTEGER_TOE * 2 ** ((8 - options.bits) / 2), float(channel_ranges(pixels)[1].max()) / 2)
    return fit_log_space(pixels, image.primaries, lossless=lossless, least_toe=least_toe)


def _tiff_style(space: LogSpace, bits: int, strength: float) -> Style:
    if bits < 8:
        return coarsely_quantised(bits)
    style = MEASUREMENT if space.channels == 1 else PHOTOGRAPH
    return replace(style, coarse_weight=style.coarse_weight**strength, low_pass_weight=style.low_pass_weight**strength)
