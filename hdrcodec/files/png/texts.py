"""A PNG's text chunks: its XMP, and the texts that other files can carry."""

import re
import zlib

from hdrcodec.core.errors import HdrCodecError, wrapping_errors

XMP_KEY = "XML:com.adobe.xmp"
_RAW_XMP_KEY = "Raw profile type xmp"  # ImageMagick's and Exiv2's: a name, a length and hexadecimal lines
_RAW_PROFILE = re.compile(rb"\s*xmp\s+\d+\s((?:\s*[\da-fA-F]{2})++)\s*")
# These are about the file and not its picture. The last is ImageMagick's copy of our header from an earlier JPEG.
_NOT_CARRIED = re.compile(f"{XMP_KEY}$|Software$|date:|icc:|Raw profile type app9$")
_MOST_METADATA = 1 << 24


def read_texts(
    chunks: list[tuple[bytes, bytes]], *, has_exif: bool
) -> tuple[bytes | None, tuple[tuple[str, bytes], ...]]:
    """The XMP, and the other texts by key. ImageMagick repeats each EXIF field as a text, which is left out."""
    found = _texts(chunks)
    by_key = dict(reversed(found))
    packet = by_key.get(XMP_KEY)
    if packet is None and (raw := _RAW_PROFILE.fullmatch(by_key.get(_RAW_XMP_KEY, b""))):
        packet = bytes.fromhex(raw[1].decode())
        found.remove((_RAW_XMP_KEY, raw[0]))
    return packet, tuple(
        (key, text) for key, text in found if not _NOT_CARRIED.match(key) and not (has_exif and key.startswith("exif:"))
    )


def _texts(chunks: list[tuple[bytes, bytes]]) -> list[tuple[str, bytes]]:
    """By key, in UTF-8."""
    found, room = [], _MOST_METADATA
    for kind, body in chunks:
        key, _, text = body.partition(b"\0")
        if kind == b"iTXt":
            is_packed, text = text[:1] == b"\1", text[2:].split(b"\0", 2)[-1]
            text = inflated(text, room) if is_packed else text
        else:
            text = (inflated(text[1:], room) if kind == b"zTXt" else text).decode("latin-1").encode()
        found.append((key[:79].decode("latin-1"), text))
        room = max(room - len(text), 1)
    return found


def inflated(data: bytes, room: int = _MOST_METADATA) -> bytes:
    with wrapping_errors("the PNG file's metadata is damaged"):
        inflater = zlib.decompressobj()
        result = inflater.decompress(data, room)
    if inflater.unconsumed_tail:
        raise HdrCodecError("the PNG file's metadata is implausibly large")
    return result
