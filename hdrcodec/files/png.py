"""PNG files: 16-bit, or tagged as PQ or HLG."""

import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.colour.icc import SIGNALS, IccProfile
from hdrcodec.core.colour.primaries import identify
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError, blaming
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.exif import PREFIX, orientation_of
from hdrcodec.core.metadata.orientation import upright_size
from hdrcodec.files.handler import Handler, Opened, upright_image
from hdrcodec.files.options import ReadOptions
from hdrcodec.files.samples import integer_alpha
from hdrcodec.files.signals import PQ, Tags, check_is_deep, cicp_tags, icc_tags, settle, to_pq

MAGIC = b"\x89PNG\r\n\x1a\n"
_WHAT = "the PNG file"
_XMP_KEY = b"XML:com.adobe.xmp\0"
_MOST_METADATA = 1 << 24
_AFTER_HEADER = 33


def open_png(data: bytes, options: ReadOptions) -> Opened:
    chunks = _chunks(data)
    width, height, bits, colour_type = Cursor(chunks.get(b"IHDR", b""), _WHAT).fields("IIBB")
    channels = 3 if colour_type & 2 else 1
    meaning = settle(_tags(chunks), options, channels=channels)
    check_is_deep("PNG", bits, meaning, options)
    exif, text = chunks.get(b"eXIf"), chunks.get(b"iTXt", b"")[len(_XMP_KEY) :]
    packet = text[2:].split(b"\0", 2)[-1]
    orientation = orientation_of(exif)

    def decode() -> HdrImage:
        import imagecodecs

        options.limits.check(width, height)
        with blaming("the PNG file is damaged"):
            samples = np.atleast_3d(imagecodecs.png_decode(data))
        colour, depth = samples[..., :channels], 8 * samples.itemsize
        if chunks.get(b"cICP", b"")[3:4] == b"\0":  # narrow range
            light = meaning.light((colour / np.float32(1 << depth - 8) - 16) / 219, None)
        else:
            light = meaning.light(colour, depth)
        alpha = samples[..., channels] if samples.shape[2] > channels else None
        return upright_image(
            light, meaning.primaries, orientation, alpha, exif, _inflated(packet) if text[:1] == b"\1" else packet
        )

    return Opened(meaning.facts("png", *upright_size(width, height, orientation), channels), decode)


def _chunks(data: bytes) -> dict[bytes, bytes]:
    cursor, chunks = Cursor(data, _WHAT, len(MAGIC)), dict[bytes, bytes]()
    while b"IEND" not in chunks:
        length, kind = cursor.fields("I4s")
        body, checksum = cursor.take(length), cursor.integer("I")
        cursor.check(kind == b"IDAT" or zlib.crc32(kind + body) == checksum, "checksum")
        if kind != b"iTXt" or body.startswith(_XMP_KEY):
            chunks.setdefault(kind, body)
    return chunks


def _inflated(data: bytes) -> bytes:
    with blaming("the PNG file's metadata is damaged"):
        inflater = zlib.decompressobj()
        result = inflater.decompress(data, _MOST_METADATA)
    if inflater.unconsumed_tail:
        raise HdrCodecError("the PNG file's metadata is implausibly large")
    return result


def _tags(chunks: dict[bytes, bytes]) -> Tags:
    """In the order of precedence that the standard gives."""
    if b"cICP" in chunks:
        return cicp_tags(*Cursor(chunks[b"cICP"], _WHAT).fields("BB"))
    if b"iCCP" in chunks:
        return icc_tags(_inflated(chunks[b"iCCP"].partition(b"\0")[2][1:]))
    if b"sRGB" in chunks:
        return Tags("srgb", "rec709")
    primaries = None
    if b"cHRM" in chunks:
        primaries = identify(np.roll(Cursor(chunks[b"cHRM"], _WHAT).fields("8I"), -2) / 1e5)
    gamma = int.from_bytes(chunks.get(b"gAMA", b"")[:4]) / 1e5
    if gamma in (0, 1):
        return Tags("linear" if gamma else None, primaries)
    return Tags(IccProfile(curve=tuple((SIGNALS ** (1 / gamma)).tolist())), primaries)


def write_png(image: HdrImage) -> bytes:
    """16-bit PQ."""
    import imagecodecs

    codes, primaries = to_pq(image, 16)
    alpha = integer_alpha(image, np.uint16)
    data = bytes(imagecodecs.png_encode(codes if alpha is None else np.dstack([codes, alpha])))
    extra = {b"cICP": bytes([primaries, PQ, 0, 1]), b"eXIf": image.exif and image.exif.removeprefix(PREFIX)}
    extra[b"iTXt"] = image.xmp and _XMP_KEY + bytes(4) + image.xmp
    chunks = (
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in extra.items()
        if body
    )
    return b"".join([data[:_AFTER_HEADER], *chunks, data[_AFTER_HEADER:]])


def _write_picture(codes: NDArray[Any]) -> bytes:
    import imagecodecs

    return bytes(imagecodecs.png_encode(codes))


PNG = Handler(
    recognises=lambda data: data.startswith(MAGIC), open=open_png, write=write_png, write_picture=_write_picture
)
