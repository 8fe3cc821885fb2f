"""From an image to the bytes of a file."""

from dataclasses import replace
from functools import partial

import numpy as np

from hdrcodec.codec.carrier import Carrier, carry, with_metadata
from hdrcodec.codec.gainmap_writer import make_gainmap, write_gainmap
from hdrcodec.codec.origin import origin_of
from hdrcodec.codec.own_base import make_own_base
from hdrcodec.codec.sidecar import make_sidecar, storable
from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.icc import read_profile
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.orientation import as_stored, upright_size
from hdrcodec.core.repair import finite_pixels
from hdrcodec.files.jpeg import chunks
from hdrcodec.files.jpeg.segments import MOST_SIDE, Jpeg
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.header.header import Header, pack
from hdrcodec.header.seal import make_seal
from hdrcodec.header.sidecar import Sidecar
from hdrcodec.methods.compand.expander import Companding, expander
from hdrcodec.methods.highlights import Highlights, fit_highlights
from hdrcodec.methods.sidecar.guide import Guide
from hdrcodec.options import EncodeOptions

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
    if sdr:
        carrier = carry(sdr, options)
    else:
        carrier, companding, quality = make_own_base(pixels, space, options, streaming=streaming)
        options = replace(options, quality=quality)
    if options.method == "compand":
        method, decoder = companding, partial(expander, carrier.samples, companding, carrier.smoothing)
    else:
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
