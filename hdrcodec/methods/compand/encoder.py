"""Writes compand files."""

from dataclasses import replace
from functools import partial
from typing import Any

from hdrcodec.core.arrays import Strips
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.image import HdrImage
from hdrcodec.core.planes import channel_ranges
from hdrcodec.core.rows import ArrayRows, PixelRows
from hdrcodec.core.subbands.pyramid import WINDOWS
from hdrcodec.core.subbands.search import MOST_ROUNDS
from hdrcodec.files.jpeg.plan import visible_step
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.methods.carrier import Carrier
from hdrcodec.methods.compand.compressor import draft_base
from hdrcodec.methods.compand.expander import Companding, expander
from hdrcodec.methods.compand.few_bits import dithered_codes
from hdrcodec.methods.compand.natural_expander import expand_natural
from hdrcodec.methods.compand.natural_record import NATURAL_RECORD, NaturalRecord
from hdrcodec.methods.compand.options import CompandOptions
from hdrcodec.methods.compand.record import COMPAND_RECORD
from hdrcodec.methods.compand.sensitivity import compact_sensitivity, natural_sensitivity
from hdrcodec.methods.compand.styles import MEASUREMENT, PHOTOGRAPH, Style, coarsely_quantised
from hdrcodec.methods.header.encoding import Encoded, encode_with_header
from hdrcodec.methods.options import DEFAULT_QUALITY
from hdrcodec.methods.own_base import natural_grade, store_base
from hdrcodec.tonemapping.natural.draft import NaturalDraft, draft_natural
from hdrcodec.tonemapping.natural.grade import Grade

# The search may stop once its error is a small part of what quantisation will add.
_TOLERANCE_PER_STEP = {"fast": 1e-3, "default": 5e-4, "thorough": 1e-4}
_LOSSLESS_TOLERANCE = 2e-4
_LEAST_INTEGER_TOE = 32


def encode_compand(image: HdrImage, sdr: SdrPicture | None, options: CompandOptions) -> bytes:
    def encode_pixels(pixels: PixelRows) -> Encoded[Any]:
        space = _log_space(pixels, image, options)
        grade = None if options.needs_compact_look else natural_grade(image, pixels, space, options)
        return _natural(pixels, space, grade, options) if grade else _compact(pixels, space, options)

    return encode_with_header(image, sdr, options, encode_pixels)


def _natural(pixels: PixelRows, space: LogSpace, grade: Grade, options: CompandOptions) -> Encoded[NaturalRecord]:
    if options.container == "jpeg":
        draft = draft_natural(pixels, grade, ycbcr=True)
    else:  # with nothing lossy to adjust, quality sets how strongly the range is compressed
        strength = options.quality / DEFAULT_QUALITY
        draft = draft_natural(pixels, grade, ycbcr=False, strength=strength, tolerance=_LOSSLESS_TOLERANCE)
    carrier = store_base(draft.rows, pixels.shape, partial(natural_sensitivity, draft, space), options)
    return naturally_companded(space, carrier, draft)


def _compact(pixels: PixelRows, space: LogSpace, options: CompandOptions) -> Encoded[Companding]:
    is_jpeg = options.container == "jpeg"
    tolerance = _TOLERANCE_PER_STEP[options.effort] * visible_step(options.quality) if is_jpeg else _LOSSLESS_TOLERANCE
    draft = draft_base(pixels, space, _style(space, options), tolerance, MOST_ROUNDS, ycbcr=is_jpeg)
    if options.bits < 8:
        return companded(space, Carrier(ArrayRows(dithered_codes(draft, options.bits))), draft.companding)
    carrier = store_base(draft.rows, pixels.shape, partial(compact_sensitivity, draft), options)
    return companded(space, carrier, draft.companding)


def naturally_companded(space: LogSpace, carrier: Carrier, draft: NaturalDraft) -> Encoded[NaturalRecord]:
    record = NaturalRecord(ycbcr=draft.ycbcr, painting=draft.painting, control=draft.control)

    def decoder() -> Strips:
        pixels = expand_natural(carrier.samples, record, space, carrier.smoothing)
        return lambda top, bottom: space.forward(pixels[top:bottom])

    return Encoded(space, carrier, NATURAL_RECORD, record, decoder, exposure=draft.grade.exposure)


def companded(space: LogSpace, carrier: Carrier, companding: Companding) -> Encoded[Companding]:
    return Encoded(
        space, carrier, COMPAND_RECORD, companding, partial(expander, carrier.samples, companding, carrier.smoothing)
    )


def _log_space(pixels: PixelRows, image: HdrImage, options: CompandOptions) -> LogSpace:
    lossless, least_toe = options.container == "tiff", 0.0
    if image.integer and lossless:
        # Whole numbers need no precision finer than a count, which is what a lower toe would buy.
        least_toe = min(_LEAST_INTEGER_TOE * 2 ** ((8 - options.bits) / 2), float(channel_ranges(pixels)[1].max()) / 2)
    return fit_log_space(pixels, image.primaries, lossless=lossless, least_toe=least_toe)


def _style(space: LogSpace, options: CompandOptions) -> Style:
    window = WINDOWS[options.bank]
    if options.container == "jpeg" or options.bits < 8:
        return replace(PHOTOGRAPH if options.bits == 8 else coarsely_quantised(options.bits), window=window)
    # With nothing lossy to adjust, quality sets how strongly the range is compressed.
    style, strength = MEASUREMENT if space.channels == 1 else PHOTOGRAPH, options.quality / DEFAULT_QUALITY
    return replace(
        style,
        window=window,
        coarse_weight=style.coarse_weight**strength,
        low_pass_weight=style.low_pass_weight**strength,
    )
