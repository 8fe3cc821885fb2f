"""From an image to the bytes of a file."""

from dataclasses import replace
from functools import partial

import numpy as np

from hdrcodec.arrays import Floats
from hdrcodec.codec.carrier import Carrier, carry, with_metadata
from hdrcodec.codec.gainmap_writer import make_gainmap, write_gainmap
from hdrcodec.codec.origin import origin_of
from hdrcodec.codec.sidecar import make_sidecar, storable
from hdrcodec.colour.exposure import fit_log_space
from hdrcodec.colour.icc import read_profile
from hdrcodec.colour.logspace import LogSpace
from hdrcodec.containers import chunks
from hdrcodec.containers.jpeg import MOST_SIDE, Jpeg
from hdrcodec.dct.plan import plan_for, visible_step
from hdrcodec.dct.reader import read_samples, stream_samples
from hdrcodec.dct.smoothing import NO_SMOOTHING, fit_smoothing
from hdrcodec.dct.stream import compress
from hdrcodec.errors import HdrCodecError
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.header.header import Header, pack
from hdrcodec.header.seal import make_seal
from hdrcodec.header.sidecar import Sidecar
from hdrcodec.image import HdrImage
from hdrcodec.metadata.orientation import as_stored, upright_size
from hdrcodec.methods.compand import few_bits
from hdrcodec.methods.compand.compressor import (
    EVEN_DETAIL,
    MEASUREMENT,
    PHOTOGRAPH,
    Style,
    coarsely_quantised,
    make_base,
)
from hdrcodec.methods.compand.expander import Companding, expander
from hdrcodec.methods.compand.sensitivity import block_sensitivity
from hdrcodec.methods.highlights import Highlights, fit_highlights
from hdrcodec.methods.sidecar.guide import Guide
from hdrcodec.options import DEFAULT_QUALITY, EncodeOptions
from hdrcodec.planes import round_to_codes
from hdrcodec.repair import finite_pixels
from hdrcodec.subbands.pyramid import WINDOWS
from hdrcodec.subbands.search import MOST_ROUNDS

# The search may stop once its error is a small part of what quantisation will add.
_TOLERANCE_PER_STEP = {"fast": 1e-3, "default": 5e-4, "thorough": 1e-4}
_LOSSLESS_TOLERANCE = 2e-4
_SMOOTHING_SHARES = {"fast": (), "default": (0.35,), "thorough": (0.15, 0.25, 0.35, 0.5, 0.7)}
_LEAST_INTEGER_TOE = 32


def encode_image(image: HdrImage, sdr: SdrPicture | None, options: EncodeOptions) -> bytes:
    origin = origin_of(image) if sdr is None and options.keep_base and options.method != "compand" else None
    if origin and origin.jpeg and origin.gain_map and options.method == "gainmap" and options.repack:
        return write_gainmap(with_metadata(origin.jpeg, image, options), origin.gain_map, options.limits)
    sdr = origin.base() if origin and not origin.tailored else sdr
    _check_sizes(image, sdr, options)
    pixels = finite_pixels(image.pixels)
    if sdr and options.container == "jpeg":
        pixels = np.ascontiguousarray(as_stored(pixels, sdr.orientation))
    if options.method == "gainmap":
        base, gain_map = make_gainmap(image, pixels, carry(sdr, options) if sdr else None, options)
        return write_gainmap(with_metadata(base, image, options), gain_map, options.limits)
    # Signed integers, such as CT's, have nothing special at zero; their darkest value is their black.
    zero = float(np.clip(pixels.min(), -(2.0**31), 0)) if image.integer and pixels.shape[2] == 1 else 0.0
    pixels = pixels - np.float32(zero) if zero else pixels
    space = _log_space(pixels, image, options)
    carrier, header = _base_and_header(pixels, space, sdr, options, streaming=False)
    return carrier.finish(pack(replace(header, integer=image.integer, origin=zero)), image, options)


def encode_stream(pixels: Floats, options: EncodeOptions) -> Jpeg:
    """For finite Rec.709 pixels from `lazy_image`, at the fast effort. Nothing is held at full size."""
    carrier, header = _base_and_header(
        pixels, fit_log_space(pixels, "rec709", lossless=False), None, options, streaming=True
    )
    assert carrier.jpeg is not None
    return carrier.jpeg.adding(chunks.split(pack(header)))


def _base_and_header(
    pixels: Floats, space: LogSpace, sdr: SdrPicture | None, options: EncodeOptions, *, streaming: bool
) -> tuple[Carrier, Header]:
    method: Companding | Sidecar
    if options.method == "compand":
        carrier, method = _own_base(pixels, space, _compand_style(space, options), options, streaming)
        decoder = partial(expander, carrier.samples, method, carrier.smoothing)
    else:
        carrier = carry(sdr, options) if sdr else _own_base(pixels, space, EVEN_DETAIL, options, streaming)[0]
        guide = Guide(carrier.samples, carrier.ycbcr, storable(read_profile(carrier.icc)), space, carrier.smoothing)
        method, recoverer = make_sidecar(pixels, guide, options, tailored=sdr is None)
        decoder = partial(recoverer)
    # A sensor clips the suns that would need correcting.
    highlights = Highlights() if streaming else fit_highlights(pixels, space, decoder, rough=sdr is not None)
    seal = make_seal(carrier.coded, carrier.samples)
    return carrier, Header(pixels.shape[1], len(pixels), False, 0.0, space, method, carrier.smoothing, highlights, seal)


def _check_sizes(image: HdrImage, sdr: SdrPicture | None, options: EncodeOptions) -> None:
    height, width = image.pixels.shape[:2]
    options.limits.check(width, height)
    if options.container == "jpeg" and max(height, width) > MOST_SIDE:
        raise HdrCodecError(f"{width}x{height} is too large for JPEG, which holds {MOST_SIDE:,} a side; use TIFF")
    if sdr and (shown := upright_size(sdr.samples.shape[1], len(sdr.samples), sdr.orientation)) != (width, height):
        turned = f" once its EXIF orientation ({sdr.orientation}) is applied" if sdr.orientation != 1 else ""
        raise HdrCodecError(
            f"the SDR picture is {shown[0]}x{shown[1]}{turned}, but the HDR image is {width}x{height}", sdr.name
        )


def _log_space(pixels: Floats, image: HdrImage, options: EncodeOptions) -> LogSpace:
    lossless = options.container == "tiff" and options.method == "compand"
    # Whole numbers need no precision finer than a count, which is what a lower toe would buy.
    least_toe = (
        min(_LEAST_INTEGER_TOE * 2 ** ((8 - options.bits) / 2), float(pixels.max()) / 2)
        if image.integer and lossless
        else 0.0
    )
    return fit_log_space(pixels, image.primaries, lossless=lossless, least_toe=least_toe)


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


def _own_base(
    pixels: Floats, space: LogSpace, style: Style, options: EncodeOptions, streaming: bool
) -> tuple[Carrier, Companding]:
    is_jpeg, step = options.container == "jpeg", visible_step(options.quality)
    tolerance = _TOLERANCE_PER_STEP[options.effort] * step if is_jpeg else _LOSSLESS_TOLERANCE
    # A sidecar carries whatever its base lacks, so that base needs no search.
    rounds = (options.rounds or MOST_ROUNDS) if options.method == "compand" else 0
    base = make_base(pixels, space, style, 0 if options.rounds else tolerance, rounds, ycbcr=is_jpeg, frugal=streaming)
    if not is_jpeg:
        codes = round_to_codes(base.rows, pixels.shape) if style.bits == 8 else few_bits.quantise(base, style.bits)
        return Carrier(codes), base.companding
    plan = plan_for(block_sensitivity(base), step)
    jpeg = compress(base.rows, pixels.shape, plan, options.effort, options.give_up_at)
    samples, shares = (
        (stream_samples if streaming else read_samples)(jpeg, options.limits),
        _SMOOTHING_SHARES[options.effort],
    )
    smoothing = fit_smoothing(samples, base.rows, plan, shares) if shares else NO_SMOOTHING
    return Carrier(samples, jpeg, None, smoothing), base.companding
