"""Recognises a file by its content, and opens it without decoding any pixels."""

from typing import Any

from hdrcodec.codec.carrier import Carrier
from hdrcodec.codec.decoder import check_size, decode_pixels
from hdrcodec.codec.describe import describe
from hdrcodec.containers import chunks, jpeg, tiff
from hdrcodec.containers.jpeg_metadata import exif_of
from hdrcodec.dct.reader import read_samples
from hdrcodec.errors import HdrCodecError
from hdrcodec.files import Opened, exr, pfm, plain_facts, radiance
from hdrcodec.files.tiff import open_deep_tiff
from hdrcodec.header.header import Header, unpack
from hdrcodec.image import HdrImage
from hdrcodec.metadata.exif import orientation_of
from hdrcodec.metadata.orientation import upright, upright_size
from hdrcodec.options import ReadOptions


def open_file(data: bytes, options: ReadOptions) -> Opened:
    for magic, opener in (
        (jpeg.MAGIC, _open_jpeg),
        (tiff.MAGICS, _open_tiff),
        (exr.MAGIC, exr.open_exr),
        (radiance.MAGICS, radiance.open_radiance),
        (pfm.MAGICS, pfm.open_pfm),
    ):
        if data.startswith(magic):
            opened = opener(data, options)
            options.check_against(opened.facts)
            return opened
    if len(data) < 4:
        raise HdrCodecError("the file is truncated" if data else "the file is empty")
    raise HdrCodecError("not a file type that hdrcodec reads (JPEG, TIFF, OpenEXR, Radiance or PFM)")


def _open_jpeg(data: bytes, options: ReadOptions) -> Opened:
    picture = jpeg.parse(data)
    packed = chunks.join(picture)
    if packed is None:
        raise HdrCodecError("a plain JPEG: it holds no HDR data")
    orientation = orientation_of(exif_of(picture))
    header, facts = _read_header(packed, "jpeg", picture.width, picture.height, orientation)

    def decode() -> HdrImage:
        pixels = decode_pixels(header, lambda: Carrier(read_samples(picture, options.limits), picture), options)
        return HdrImage(
            upright(pixels, orientation), header.space.primaries, integer=header.integer and not options.preview
        )

    return Opened(facts, decode)


def _open_tiff(data: bytes, options: ReadOptions) -> Opened:
    picture = tiff.parse(data)
    if picture.header is None:
        return open_deep_tiff(picture, data, options)
    header, facts = _read_header(picture.header, "tiff", picture.width, picture.height, 1)

    def decode() -> HdrImage:
        samples, alpha = picture.samples(options.limits)
        pixels = decode_pixels(header, lambda: Carrier(samples), options)
        if options.preview:
            return HdrImage(pixels, header.space.primaries)
        return HdrImage(pixels, header.space.primaries, alpha=alpha, integer=header.integer)

    return Opened(facts, decode)


def _read_header(
    packed: bytes, container: str, width: int, height: int, orientation: int
) -> tuple[Header, dict[str, Any]]:
    header = unpack(packed)
    check_size(header, width, height)
    facts = plain_facts(
        container, *upright_size(width, height, orientation), header.space.channels, header.space.primaries
    )
    return header, facts | describe(header) | {"header_bytes": len(packed)}
