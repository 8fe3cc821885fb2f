"""From an image to the bytes of a file."""

from dataclasses import replace

from hdrcodec.arrays import Floats
from hdrcodec.codec.carrier import Carrier, JpegCarrier, TiffCarrier
from hdrcodec.colour.exposure import fit_log_space
from hdrcodec.colour.logspace import LogSpace
from hdrcodec.containers.jpeg import MOST_SIDE
from hdrcodec.dct.plan import plan_for, visible_step
from hdrcodec.errors import HdrCodecError
from hdrcodec.header.header import Header, pack
from hdrcodec.header.seal import make_seal
from hdrcodec.image import HdrImage
from hdrcodec.methods.compand.compressor import MEASUREMENT, PHOTOGRAPH, make_base
from hdrcodec.methods.compand.expander import Companding, expander
from hdrcodec.methods.compand.sensitivity import block_sensitivity
from hdrcodec.methods.highlights import fit_highlights
from hdrcodec.options import DEFAULT_QUALITY, EncodeOptions
from hdrcodec.repair import finite_pixels

# The search may stop once its error is a small part of what quantisation will add.
_TOLERANCE_PER_STEP = 4e-4
_LOSSLESS_TOLERANCE = 2e-4


def encode_image(image: HdrImage, options: EncodeOptions) -> bytes:
    height, width = image.pixels.shape[:2]
    options.limits.check(width, height)
    if options.container == "jpeg" and max(height, width) > MOST_SIDE:
        raise HdrCodecError(f"{width}x{height} is too large for JPEG, which holds {MOST_SIDE:,} a side; use TIFF")
    pixels = finite_pixels(image.pixels)
    space = fit_log_space(pixels, image.primaries, lossless=options.container == "tiff")
    carrier, companding = _compand(pixels, space, options)
    highlights = fit_highlights(pixels, space, lambda: expander(carrier.samples, companding))
    seal = make_seal(carrier.coded, carrier.samples)
    return carrier.finish(pack(Header(width, height, image.integer, space, companding, highlights, seal)), image)


def _compand(pixels: Floats, space: LogSpace, options: EncodeOptions) -> tuple[Carrier, Companding]:
    if options.container == "jpeg":
        step = visible_step(options.quality)
        base = make_base(pixels, space, PHOTOGRAPH, _TOLERANCE_PER_STEP * step, ycbcr=True)
        plan = plan_for(block_sensitivity(base), step)
        return JpegCarrier.compress(base.rows, pixels.shape, plan, options.limits), base.companding
    # With nothing lossy to adjust, quality sets how strongly the range is compressed.
    style, strength = MEASUREMENT if space.channels == 1 else PHOTOGRAPH, options.quality / DEFAULT_QUALITY
    style = replace(style, coarse_weight=style.coarse_weight**strength, low_pass_weight=style.low_pass_weight**strength)
    base = make_base(pixels, space, style, _LOSSLESS_TOLERANCE, ycbcr=False)
    return TiffCarrier.round(base.rows, pixels.shape), base.companding
