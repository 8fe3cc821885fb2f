"""TIFF as a format: floats, deep integers and LogLuv hold HDR directly, and 8 bits carry it with our header."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.colour.icc_writer import write_profile
from hdrcodec.core.colour.primaries import NAMED, to_xyz
from hdrcodec.core.colour.transfer import SDR_WHITE_NITS
from hdrcodec.core.errors import HdrCodecError, blaming
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import Limits
from hdrcodec.core.metadata.orientation import upright_size
from hdrcodec.core.repair import finite_pixels
from hdrcodec.files.handler import Handler, MarkedFile, Opened, upright_image
from hdrcodec.files.marks import TIFF_MAGICS
from hdrcodec.files.options import ReadOptions
from hdrcodec.files.samples import as_float, integer_alpha, warn_of_zeros, without_negatives
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.files.signals import Tags, check_is_deep, icc_tags, settle
from hdrcodec.files.tiff.exif import extract_exif
from hdrcodec.files.tiff.pages import ICC_TAG, XMP_TAG, Tiff, parse_tiff, write_tiff

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _LOG_L, _LOG_LUV = 0, 1, 2, 32844, 32845
_FLOAT_SAMPLES = 3
_NITS_PER_UNIT_TAG = 37439


def open_deep_tiff(data: bytes, options: ReadOptions) -> Opened:
    picture = parse_tiff(data)
    page, bits = picture.page, picture.page.bitspersample
    is_log, is_float = page.photometric in (_LOG_L, _LOG_LUV), page.sampleformat == _FLOAT_SAMPLES
    tags = Tags("linear", "rec709") if is_log else icc_tags(picture.blob(ICC_TAG))
    # Editors tag float files with their working profile, yet store linear light.
    meaning = settle(Tags("linear", tags.primaries) if is_float else tags, options, channels=picture.colours)
    check_is_deep("TIFF", bits if isinstance(bits, int) else 8, meaning, options)
    if not isinstance(bits, int) or not (is_log or page.photometric in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB)):
        raise HdrCodecError(f"only grey and RGB TIFFs are supported; this one's photometric tag is {page.photometric}")

    def decode() -> HdrImage:
        samples, alpha = (_log_luv(picture, data, options), None) if is_log else picture.samples(options.limits)
        depth = None if samples.dtype.kind in "fc" else bits - (samples.dtype.kind == "i")
        largest = 1 if depth is None else (1 << depth) - 1
        light = meaning.light(largest - samples if page.photometric == _WHITE_IS_ZERO else samples, depth)
        nits = picture.tag(_NITS_PER_UNIT_TAG)
        if light.dtype.kind == "u" and isinstance(nits, float) and 1e-45 < nits < 1e41:
            light = light * (nits / SDR_WHITE_NITS)
        metadata = extract_exif(data), picture.blob(XMP_TAG)
        return upright_image(
            light, meaning.primaries, picture.orientation, None if alpha is None else alpha / largest, *metadata
        )

    size = upright_size(picture.width, picture.height, picture.orientation)
    return Opened(meaning.facts("tiff", *size, picture.colours), decode)


def _log_luv(picture: Tiff, data: bytes, options: ReadOptions) -> NDArray[Any]:
    import imagecodecs

    with blaming("the LogLuv TIFF is damaged"):
        picture.check(options.limits)
        samples = imagecodecs.tiff_decode(data).reshape(picture.height, picture.width, picture.colours)
    if samples.dtype.kind != "f":  # LogL comes undecoded: a sign bit, and 256 steps an octave
        steps = samples & 0x7FFF
        return np.asarray(np.exp2((steps + 0.5) / 256 - 64) * np.sign(samples) * (steps > 0), np.float32)
    if picture.colours == 1:
        return samples
    # These files come from Radiance, whose neutral is equal energy.
    return np.asarray(samples @ np.linalg.inv(to_xyz((*NAMED["rec709"][:6], 1 / 3, 1 / 3))).T, np.float32)


def write_deep_tiff(image: HdrImage, sample_type: str | None = None) -> bytes:
    """Without a `sample_type`, whole numbers stay so if 16 bits hold them, and all else is float32."""
    image = image.to_primaries("rec709") if image.primaries == "xyz" else image
    pixels = np.atleast_3d(image.pixels)
    tags: dict[int, bytes | float | None] = {XMP_TAG: image.xmp}
    if pixels.shape[2] == 3:
        tags[ICC_TAG] = write_profile(image.primaries, linear=True)
    for whole in (np.uint16, np.int16):
        limits = np.iinfo(whole)
        wanted = image.integer and sample_type in (None, limits.dtype.name)
        if wanted and limits.min <= pixels.min() and pixels.max() <= limits.max:
            return write_tiff(pixels.astype(whole), integer_alpha(image, whole), tags, image.exif)
    if sample_type != "uint16":
        stored = as_float(pixels, sample_type or "float32")
        return write_tiff(stored, None if image.alpha is None else image.alpha.astype(stored.dtype), tags, image.exif)
    pixels = without_negatives(finite_pixels(pixels), "uint16")
    unit = float(pixels.max()) / 65535 or 1.0
    counts = np.rint(pixels / np.float64(unit)).astype(np.uint16)
    warn_of_zeros(counts, pixels, "uint16")
    tags[_NITS_PER_UNIT_TAG] = unit * SDR_WHITE_NITS
    return write_tiff(counts, integer_alpha(image, np.uint16), tags, image.exif)


def _find_header(data: bytes) -> MarkedFile | None:
    picture = parse_tiff(data)
    if picture.header is None:
        return None

    def read(limits: Limits) -> tuple[SdrPicture, NDArray[Any] | None]:
        samples, alpha = picture.samples(limits)
        return SdrPicture(samples, picture.blob(ICC_TAG)), alpha

    return MarkedFile(
        header=picture.header,
        width=picture.width,
        height=picture.height,
        orientation=picture.orientation,
        read=read,
        metadata=lambda: (extract_exif(data), picture.blob(XMP_TAG)),
    )


def _write_picture(codes: NDArray[Any]) -> bytes:
    """12-bit codes stay on their own scale in a 16-bit file."""
    return write_tiff(np.atleast_3d(codes), None, {ICC_TAG: write_profile("rec709") if codes.ndim == 3 else None}, None)


TIFF = Handler(
    recognises=lambda data: data.startswith(TIFF_MAGICS),
    open=open_deep_tiff,
    write=write_deep_tiff,
    sample_types=("float32", "float16", "uint16"),
    write_picture=_write_picture,
    find_header=_find_header,
)
