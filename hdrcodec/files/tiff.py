"""TIFF files that hold their HDR pixels directly: floats, deep integers or LogLuv."""

import numpy as np

from hdrcodec.colour.visibility import SDR_WHITE_NITS
from hdrcodec.containers import tiff
from hdrcodec.errors import HdrCodecError
from hdrcodec.files import Opened, plain_facts
from hdrcodec.files.samples import as_float, integer_alpha, warn_of_zeros, without_negatives
from hdrcodec.image import HdrImage
from hdrcodec.options import ReadOptions
from hdrcodec.repair import finite_pixels

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB = 0, 1, 2
_NITS_PER_UNIT_TAG = 37439


def open_deep_tiff(picture: tiff.Tiff, data: bytes, options: ReadOptions) -> Opened:
    page = picture.page
    if not isinstance(page.bitspersample, int) or page.bitspersample <= 8:
        raise HdrCodecError("a plain TIFF of 8 bits or fewer: it holds no HDR data")
    if page.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB):
        raise HdrCodecError(f"only grey and RGB TIFFs are supported; this one's photometric tag is {page.photometric}")

    def decode() -> HdrImage:
        samples, alpha = picture.samples(options.limits)
        largest = 1 if samples.dtype.kind == "f" else (1 << page.bitspersample - (samples.dtype.kind == "i")) - 1
        if page.photometric == _WHITE_IS_ZERO:
            samples = largest - samples
        alpha = None if alpha is None else alpha / largest
        nits = picture.tag(_NITS_PER_UNIT_TAG)
        if samples.dtype.kind == "u" and isinstance(nits, float) and 1e-45 < nits < 1e41:
            return HdrImage(samples * (nits / SDR_WHITE_NITS), alpha=alpha)
        return HdrImage(samples, alpha=alpha)

    return Opened(plain_facts("tiff", picture.width, picture.height, picture.colours, "rec709"), decode)


def write_deep_tiff(image: HdrImage, sample_type: str | None) -> bytes:
    """Without a `sample_type`, whole numbers stay so if 16 bits hold them, and all else is float32."""
    image = image.to_primaries("rec709")
    pixels = np.atleast_3d(image.pixels)
    for whole in (np.uint16, np.int16):
        limits = np.iinfo(whole)
        wanted = image.integer and sample_type in (None, limits.dtype.name)
        if wanted and limits.min <= pixels.min() and pixels.max() <= limits.max:
            return tiff.write(pixels.astype(whole), integer_alpha(image, whole), {})
    if sample_type != "uint16":
        stored = as_float(pixels, sample_type or "float32")
        return tiff.write(stored, None if image.alpha is None else image.alpha.astype(stored.dtype), {})
    pixels = without_negatives(finite_pixels(pixels), "uint16")
    unit = float(pixels.max()) / 65535 or 1.0
    counts = np.rint(pixels / np.float64(unit)).astype(np.uint16)
    warn_of_zeros(counts, pixels, "uint16")
    return tiff.write(counts, integer_alpha(image, np.uint16), {_NITS_PER_UNIT_TAG: unit * SDR_WHITE_NITS})
