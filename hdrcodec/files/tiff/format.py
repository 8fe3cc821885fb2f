"""TIFF as a format: floats, deep integers and LogLuv hold HDR directly, and 8 bits carry it with our header."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.colour.icc import write_profile
from hdrcodec.core.colour.primaries import NAMED, Primaries, identify, to_xyz
from hdrcodec.core.colour.transfer import SDR_WHITE_NITS
from hdrcodec.core.errors import HdrCodecError, wrapping_errors
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import Limits
from hdrcodec.core.metadata.exif import upright_size
from hdrcodec.core.metadata.resolution import resolution_in
from hdrcodec.core.planes import finite_pixels
from hdrcodec.core.provenance import OtherMetadata, UnsupportedMetadata
from hdrcodec.files.colour_encoding import Tags, Unsupported, check_is_deep, icc_tags, resolve_tags
from hdrcodec.files.handler import Container, FileWithHeader, Handler, Opened, ReadOptions, SideData
from hdrcodec.files.samples import SAMPLE_TYPES, as_stored_floats, warn_of_zeros, without_negatives
from hdrcodec.files.sdr import CodedBase, SdrPicture
from hdrcodec.files.signatures import HEADER_TAG, ICC_TAG, IDENTIFIER, TIFF_MAGICS
from hdrcodec.files.tiff.exif import EXIF_TAGS, extract_exif
from hdrcodec.files.tiff.pages import XMP_TAG, Tiff, parse_tiff, write_tiff

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _YCBCR, _LOG_L, _LOG_LUV = 0, 1, 2, 6, 32844, 32845
_JPEG_COMPRESSION = 7
_UNSIGNED_SAMPLES, _FLOAT_SAMPLES = 1, 3
_NITS_PER_UNIT_TAG, _WHITE_POINT_TAG, _PRIMARIES_TAG = 37439, 318, 319
_UNSUPPORTED_TAGS = (
    dict.fromkeys((33550, 33922, 34264, 34735), "the GeoTIFF tags")
    | dict.fromkeys((42112, 42113), "GDAL's tags")
    | {269: "the document's name", 285: "the page's name", 37724: "Photoshop's layers"}
)


def open_deep_tiff(data: bytes, options: ReadOptions) -> Opened:
    picture = parse_tiff(data)
    page, bits = picture.page, picture.page.bitspersample
    is_log, is_float = page.photometric in (_LOG_L, _LOG_LUV), page.sampleformat == _FLOAT_SAMPLES
    encoding = resolve_tags(_tags(picture, is_log=is_log, is_float=is_float), options, channels=picture.colours)
    check_is_deep("TIFF", bits if isinstance(bits, int) else 8, encoding, options)
    if not isinstance(bits, int) or not (is_log or _is_grey_or_rgb(picture)):
        raise HdrCodecError(f"only grey and RGB TIFFs are supported; this one's photometric tag is {page.photometric}")

    def decode() -> HdrImage:
        samples, alpha = (_log_luv(picture, data, options), None) if is_log else picture.samples(options.limits)
        depth = None if samples.dtype.kind in "fc" else bits - (samples.dtype.kind == "i")
        if page.photometric == _WHITE_IS_ZERO:
            samples = (1 if depth is None else (1 << depth) - 1) - samples
        picture.warn_of_the_rest()
        metadata = {"exif": extract_exif(data), "xmp": picture.blob(XMP_TAG)}
        return encoding.image(samples, depth, alpha=alpha, orientation=picture.orientation, **metadata)

    size = upright_size(picture.width, picture.height, picture.orientation)
    return Opened(encoding.info("tiff", *size, picture.colours), decode)


def _is_grey_or_rgb(picture: Tiff) -> bool:
    """tifffile turns YCbCr into RGB only where the compression is JPEG."""
    kind, is_jpeg = picture.page.photometric, picture.page.compression == _JPEG_COMPRESSION
    return kind in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB) or (kind == _YCBCR and is_jpeg)


def _find_profile(data: bytes) -> bytes | None:
    picture = parse_tiff(data)
    return picture.blob(ICC_TAG) if _is_grey_or_rgb(picture) else None


def _tags(picture: Tiff, *, is_log: bool, is_float: bool) -> Tags:
    if is_log:
        return Tags("linear", "rec709")
    tags = icc_tags(picture.blob(ICC_TAG), otherwise="linear" if is_float else "srgb")
    nits = picture.tag(_NITS_PER_UNIT_TAG)
    has_unit = picture.page.sampleformat == _UNSIGNED_SAMPLES and isinstance(nits, float) and 1e-45 < nits < 1e41
    return replace(
        tags,
        transfer=tags.transfer or ("linear" if is_float else None),
        primaries=tags.primaries or _chromaticities(picture),
        premultiplied=picture.premultiplied,
        unit=nits / SDR_WHITE_NITS if has_unit else None,
        keeps_integer_scale=tags.keeps_integer_scale or picture.is_ours,  # our linear profile only names the primaries
    )


def _chromaticities(picture: Tiff) -> Primaries | Unsupported | None:
    if picture.tag(_PRIMARIES_TAG) is None:
        return None
    try:
        fractions = np.array([*picture.tag(_PRIMARIES_TAG), *(picture.tag(_WHITE_POINT_TAG) or (3127, 1e4, 3290, 1e4))])
        return identify((fractions[::2] / np.maximum(fractions[1::2], 1)).tolist())
    except (HdrCodecError, TypeError, ValueError):
        return Unsupported("that span no colour space")


def _log_luv(picture: Tiff, data: bytes, options: ReadOptions) -> NDArray[Any]:
    import imagecodecs

    with wrapping_errors("the LogLuv TIFF is damaged"):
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
    """Without a `sample_type`, integer samples stay integers if 16 bits hold them, and all else is float32."""
    image = image.to_primaries("rec709") if image.primaries == "xyz" else image
    pixels = np.atleast_3d(image.pixels)
    tags: dict[int, bytes | float | None] = {}
    if pixels.shape[2] == 3:
        tags[ICC_TAG] = write_profile(image.primaries, linear=True)
    for integer_type in (np.uint16, np.int16):
        limits = np.iinfo(integer_type)
        wanted = image.integer and sample_type in (None, limits.dtype.name)
        if wanted and limits.min <= pixels.min() and pixels.max() <= limits.max:
            return write_tiff(pixels.astype(integer_type), image, tags)
    if sample_type != "uint16":
        return write_tiff(as_stored_floats(pixels, sample_type), image, tags)
    pixels = without_negatives(finite_pixels(pixels), "uint16")
    unit = float(pixels.max()) / 65535 or 1.0
    scaled = np.rint(pixels / np.float64(unit)).astype(np.uint16)
    warn_of_zeros(int(np.count_nonzero(pixels) - np.count_nonzero(scaled)), "uint16")
    tags[_NITS_PER_UNIT_TAG] = unit * SDR_WHITE_NITS
    return write_tiff(scaled, image, tags)


def _assemble(base: CodedBase, side: SideData, image: HdrImage, strip: bool | str) -> bytes:
    """Unlike a JPEG, a lossless base brings no metadata of its own for `strip` to remove."""
    tags = {ICC_TAG: side.icc or base.icc, HEADER_TAG: IDENTIFIER + side.header}
    return write_tiff(base.samples.strip(0, base.samples.height), image, tags)


def _find_header(data: bytes) -> FileWithHeader | None:
    picture = parse_tiff(data)
    if picture.header is None:
        return None

    @cache  # the base is checked when the file is opened, and expanded later
    def read(limits: Limits) -> tuple[SdrPicture, NDArray[Any] | None]:
        samples, alpha = picture.samples(limits)
        return SdrPicture(samples, picture.blob(ICC_TAG)), alpha

    return FileWithHeader(
        header=picture.header,
        width=picture.width,
        height=picture.height,
        orientation=picture.orientation,
        read=read,
        metadata=lambda: (extract_exif(data), picture.blob(XMP_TAG)),
        premultiplied=picture.premultiplied,
    )


def _find_other_metadata(data: bytes) -> OtherMetadata:
    picture = parse_tiff(data)
    exif_names = dict.fromkeys(EXIF_TAGS, "the BigTIFF's EXIF") if picture.page.parent.is_bigtiff else {}
    names = _UNSUPPORTED_TAGS | exif_names
    unsupported = tuple(UnsupportedMetadata(name) for code, name in names.items() if code in picture.page.tags)
    return OtherMetadata(iptc=picture.iptc, resolution=resolution_in(data), unsupported=unsupported)


def _write_picture(codes: NDArray[Any], image: HdrImage) -> bytes:
    """12-bit codes stay on their own scale in a 16-bit file."""
    return write_tiff(np.atleast_3d(codes), image, {ICC_TAG: write_profile("rec709") if codes.ndim == 3 else None})


TIFF = Handler(
    recognises=lambda data: data.startswith(TIFF_MAGICS),
    open=open_deep_tiff,
    write=write_deep_tiff,
    sample_types=SAMPLE_TYPES,
    write_picture=_write_picture,
    container=Container(codec=None, holds_gain_map=False, assemble=_assemble, find_header=_find_header),
    find_other_metadata=_find_other_metadata,
    find_profile=_find_profile,
    holds=("exif", "xmp", "iptc"),
)
