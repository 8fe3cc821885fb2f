"""A base of our own making, for the compand or sidecar method."""

from bisect import bisect_right
from dataclasses import replace

from hdrcodec.codec.carrier import Carrier
from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.planes import round_to_codes
from hdrcodec.core.subbands.pyramid import WINDOWS
from hdrcodec.core.subbands.search import MOST_ROUNDS
from hdrcodec.files.jpeg.plan import plan_for, visible_step
from hdrcodec.files.jpeg.reader import read_samples, stream_samples
from hdrcodec.files.jpeg.smoothing import NO_SMOOTHING, fit_smoothing
from hdrcodec.files.jpeg.writer import baseline_size, compress
from hdrcodec.methods.compand import few_bits
from hdrcodec.methods.compand.compressor import (
    EVEN_DETAIL,
    MEASUREMENT,
    PHOTOGRAPH,
    Base,
    Style,
    coarsely_quantised,
    make_base,
)
from hdrcodec.methods.compand.expander import Companding
from hdrcodec.methods.compand.sensitivity import block_sensitivity
from hdrcodec.options import DEFAULT_QUALITY, EncodeOptions

# The search may stop once its error is a small part of what quantisation will add.
_TOLERANCE_PER_STEP = {"fast": 1e-3, "default": 5e-4, "thorough": 1e-4}
_LOSSLESS_TOLERANCE = 2e-4
_SMOOTHING_SHARES = {"fast": (), "default": (0.35,), "thorough": (0.15, 0.25, 0.35, 0.5, 0.7)}


def make_own_base(
    pixels: Floats, space: LogSpace, options: EncodeOptions, *, streaming: bool
) -> tuple[Carrier, Companding, float]:
    """Also returns the quality, which `options.aim_at` may have lowered."""
    is_jpeg, is_compand, quality = options.container == "jpeg", options.method == "compand", options.quality
    tolerance = _TOLERANCE_PER_STEP[options.effort] * visible_step(quality) if is_jpeg else _LOSSLESS_TOLERANCE
    # A sidecar carries whatever its base lacks, so that base needs no search.
    style, rounds = (_compand_style(space, options), options.rounds or MOST_ROUNDS) if is_compand else (EVEN_DETAIL, 0)
    base = make_base(pixels, space, style, 0 if options.rounds else tolerance, rounds, ycbcr=is_jpeg, frugal=streaming)
    if not is_jpeg:
        codes = round_to_codes(base.rows, pixels.shape) if style.bits == 8 else few_bits.quantise(base, style.bits)
        return Carrier(codes), base.companding, quality
    sensitivity = block_sensitivity(base)
    if options.aim_at is not None:
        quality = _quality_for(options.aim_at, base, sensitivity, int(quality))
    plan = plan_for(sensitivity, visible_step(quality))
    del sensitivity
    jpeg = compress(base.rows, pixels.shape, plan, options.effort, options.give_up_at)
    samples = (stream_samples if streaming else read_samples)(jpeg, options.limits)
    shares = _SMOOTHING_SHARES[options.effort]
    smoothing = fit_smoothing(samples, base.rows, plan, shares) if shares else NO_SMOOTHING
    return Carrier(samples, jpeg, None, smoothing), base.companding, quality


def _quality_for(size: int, base: Base, sensitivity: Floats, most: int) -> int:
    """The best that is expected to fit, or 1."""

    def expected(quality: int) -> int:
        return baseline_size(base.rows, len(base.pixels), plan_for(sensitivity, visible_step(quality)))

    return most if expected(most) <= size else max(bisect_right(range(1, most), size, key=expected), 1)


def _compand_style(space: LogSpace, options: EncodeOptions) -> Style:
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
