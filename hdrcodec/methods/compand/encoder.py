"""Writes compand files."""

from dataclasses import replace
from functools import partial

from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.image import HdrImage
from hdrcodec.core.planes import channel_ranges, round_to_codes
from hdrcodec.core.rows import ArrayRows, PixelRows
from hdrcodec.core.subbands.pyramid import WINDOWS
from hdrcodec.core.subbands.search import MOST_ROUNDS
from hdrcodec.files.jpeg.plan import plan_for, visible_step
from hdrcodec.files.jpeg.reader import read_samples
from hdrcodec.files.jpeg.smoothing import NO_SMOOTHING, fit_smoothing
from hdrcodec.files.jpeg.writer import write_jpeg
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.methods.carrier import Carrier
from hdrcodec.methods.compand.compressor import Draft, draft_base
from hdrcodec.methods.compand.expander import Companding, expander
from hdrcodec.methods.compand.few_bits import dithered_codes
from hdrcodec.methods.compand.options import CompandOptions
from hdrcodec.methods.compand.record import COMPAND_RECORD
from hdrcodec.methods.compand.sensitivity import block_sensitivity
from hdrcodec.methods.compand.styles import MEASUREMENT, PHOTOGRAPH, Style, coarsely_quantised
from hdrcodec.methods.header.encoding import Encoded, encode_with_header
from hdrcodec.methods.options import DEFAULT_QUALITY, EncodeOptions

# The search may stop once its error is a small part of what quantisation will add.
_TOLERANCE_PER_STEP = {"fast": 1e-3, "default": 5e-4, "thorough": 1e-4}
_LOSSLESS_TOLERANCE = 2e-4
_SMOOTHING_SHARES = {"fast": (), "default": (0.35,), "thorough": (0.15, 0.25, 0.35, 0.5, 0.7)}
_LEAST_INTEGER_TOE = 32


def encode_compand(image: HdrImage, sdr: SdrPicture | None, options: CompandOptions) -> bytes:
    def encode_pixels(pixels: PixelRows) -> Encoded[Companding]:
        space, is_jpeg = _log_space(pixels, image, options), options.container == "jpeg"
        tolerance = (
            _TOLERANCE_PER_STEP[options.effort] * visible_step(options.quality) if is_jpeg else _LOSSLESS_TOLERANCE
        )
        draft = draft_base(pixels, space, _style(space, options), tolerance, MOST_ROUNDS, ycbcr=is_jpeg)
        return companded(space, store_draft(draft, options), draft.companding)

    return encode_with_header(image, sdr, options, COMPAND_RECORD, encode_pixels)


def companded(space: LogSpace, carrier: Carrier, companding: Companding) -> Encoded[Companding]:
    return Encoded(space, carrier, companding, partial(expander, carrier.samples, companding, carrier.smoothing))


def store_draft(draft: Draft, options: EncodeOptions) -> Carrier:
    """Rounds a base to codes, or codes it as a JPEG."""
    shape, bits = draft.pixels.shape, draft.companding.bits
    if options.container != "jpeg":
        return Carrier(ArrayRows(round_to_codes(draft.rows, shape) if bits == 8 else dithered_codes(draft, bits)))
    plan = plan_for(block_sensitivity(draft), visible_step(options.quality))
    jpeg = write_jpeg(draft.rows, shape, plan, options.effort)
    samples, shares = read_samples(jpeg, options.limits), _SMOOTHING_SHARES[options.effort]
    smoothing = fit_smoothing(samples, draft.rows, plan, shares) if shares else NO_SMOOTHING
    return Carrier(ArrayRows(samples), jpeg, None, smoothing)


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
