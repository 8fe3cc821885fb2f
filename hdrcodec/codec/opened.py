"""Recognises a file by its content, and opens it without decoding any pixels."""

from functools import partial
from typing import Any

from hdrcodec.codec.decoder import check_size, decode_pixels, describe
from hdrcodec.containers import chunks, jpeg, tiff
from hdrcodec.dct.reader import read_samples
from hdrcodec.errors import HdrCodecError
from hdrcodec.files import Opened, exr, pfm, radiance
from hdrcodec.files.tiff import open_deep_tiff
from hdrcodec.header.header import Header, unpack
from hdrcodec.image import HdrImage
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
            return opener(data, options)
    if len(data) < 4:
        raise HdrCodecError("the file is truncated" if data else "the file is empty")
    raise HdrCodecError("not a file type that hdrcodec reads (JPEG, TIFF, OpenEXR, Radiance or PFM)")


def _open_jpeg(data: bytes, options: ReadOptions) -> Opened:
    picture = jpeg.parse(data)
    packed = chunks.join(picture)
    if packed is None:
        raise HdrCodecError("a plain JPEG: it holds no HDR data")
    header, facts = _read_header(packed, "jpeg", picture.width, picture.height)

    def decode() -> HdrImage:
        pixels = decode_pixels(header, read_samples(picture, options.limits), picture.coded)
        return HdrImage(pixels, header.space.primaries, integer=header.integer)

    return Opened(facts, decode)


def _open_tiff(data: bytes, options: ReadOptions) -> Opened:
    picture = tiff.parse(data)
    if picture.header is None:
        return open_deep_tiff(picture, data, options)
    header, facts = _read_header(picture.header, "tiff", picture.width, picture.height)
    return Opened(facts, partial(_decode_tiff, picture, header, options))


def _decode_tiff(picture: tiff.Tiff, header: Header, options: ReadOptions) -> HdrImage:
    samples, alpha = picture.samples(options.limits)
    return HdrImage(decode_pixels(header, samples, b""), header.space.primaries, alpha=alpha, integer=header.integer)


def _read_header(packed: bytes, container: str, width: int, height: int) -> tuple[Header, dict[str, Any]]:
    header = unpack(packed)
    check_size(header, width, height)
    return header, {"format": container, **describe(header), "header_bytes": len(packed)}
