"""Tells cheaply whether a stream carries HDR. The plugins ask this of every picture that a program opens."""

import re
import struct
import zlib
from contextlib import suppress
from typing import IO

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.files.signatures import (
    APP1,
    APP2,
    APP9,
    APPLE_HEIC_MAP,
    APPLE_JPEG_MAP,
    HEADER_TAG,
    ICC,
    ICC_TAG,
    IDENTIFIER,
    ISO,
    JPEG_MAGIC,
    MPF,
    PNG_MAGIC,
    PROFILE_TAG_START,
    SOS,
    STANDARD_MAP,
    TIFF_MAGICS,
    XMP,
    is_heif,
    is_webp,
)

_HEIF_BOXES_WITHIN = 1 << 16
_PROFILE_WITHIN = 1 << 12  # bytes; a profile with our tag is small
_PNG_PALETTE, _TIFF_COLOUR_MAP = 3, 320
_SPECIFIED_COLOUR = re.compile(rb"colr(?!nclx\0\x02\0\x02)")
_PQ_OR_HLG = re.compile(rb"(?s)(?:colrnclx\0.\0|cicp\0\0\0\0.)[\x10\x12]")  # in a box, or in an ICC profile


def carries_hdr(stream: IO[bytes]) -> bool:
    """Reads from the current position, and returns to it."""
    start = stream.tell()
    try:
        magic = stream.read(4)
        if magic.startswith(JPEG_MAGIC):
            return _jpeg_has_hdr(stream, start)
        if magic in TIFF_MAGICS:
            return _tiff_has_hdr(stream, start, magic)
        head = magic + stream.read(60)
        if head.startswith(PNG_MAGIC):
            return _png_has_tag(stream, start, head)
        if is_webp(head):  # its profile, if it has one, follows the first chunk
            return head[30:34] == b"ICCP" and PROFILE_TAG_START in stream.read(_PROFILE_WITHIN)
        boxes = head + stream.read(_HEIF_BOXES_WITHIN) if is_heif(head) else b""
        has_map = APPLE_HEIC_MAP in boxes or STANDARD_MAP in boxes or b"tmap" in boxes.partition(b"mdat")[0]
        return has_map or (b"avif" in head and PROFILE_TAG_START in boxes)
    except (struct.error, OSError, OverflowError, ValueError, zlib.error):
        return False
    finally:
        stream.seek(start)


def is_pq_or_hlg_heif(stream: IO[bytes]) -> bool:
    """Reads from the current position, and returns to it."""
    start, head = stream.tell(), stream.read(64)
    boxes = stream.read(_HEIF_BOXES_WITHIN).partition(b"mdat")[0] if is_heif(head) else b""
    stream.seek(start)
    if not boxes or _SPECIFIED_COLOUR.search(boxes):
        return _PQ_OR_HLG.search(boxes) is not None
    from hdrcodec.files.heif.boxes import parse_heif
    from hdrcodec.files.heif.pictures import HeifPicture

    data = stream.read()  # only the coded picture can tell
    stream.seek(start)
    with suppress(HdrCodecError):
        return HeifPicture.primary_of(parse_heif(data)).tags.transfer in ("pq", "hlg")
    return False


def _jpeg_has_hdr(stream: IO[bytes], start: int, *, follow_index: bool = True) -> bool:
    position, later = start + 2, list[int]()
    while True:
        stream.seek(position)
        escape, marker, length = struct.unpack(">BBH", stream.read(4))
        if escape != 0xFF or marker == SOS:
            return any(_jpeg_has_hdr(stream, picture, follow_index=False) for picture in later)
        if marker in (APP1, APP2, APP9):
            head = stream.read(min(len(XMP), max(length - 2, 0)))
            if head.startswith((IDENTIFIER, ISO)):
                return True
            if head.startswith(ICC) and PROFILE_TAG_START in stream.read(min(length, _PROFILE_WITHIN)):
                return True
            if head.startswith((XMP, MPF)):
                payload = head + stream.read(length - 2 - len(head))
                if STANDARD_MAP in payload or (APPLE_JPEG_MAP in payload and not follow_index):
                    return True
                if follow_index and head.startswith(MPF):
                    from hdrcodec.files.jpeg.mpf import later_pictures

                    later = later_pictures(payload, position + 4)
        position += 1 if marker == 0xFF else 2 + length


def _tiff_has_hdr(stream: IO[bytes], start: int, magic: bytes) -> bool:
    order = "<" if magic.startswith(b"II") else ">"
    big = b"+" in magic
    offset, count, entry = (struct.Struct(order + part) for part in (("Q", "Q", "HHQQ") if big else ("I", "H", "HHII")))
    stream.seek(start + offset.size)
    stream.seek(start + offset.unpack(stream.read(offset.size))[0])
    entries = min(count.unpack(stream.read(count.size))[0], 4096)
    has_palette = False
    for code, _, _, value in entry.iter_unpack(stream.read(entries * entry.size)):
        if code in (ICC_TAG, HEADER_TAG):
            stream.seek(start + value)
            head = stream.read(_PROFILE_WITHIN)
            if head.startswith(IDENTIFIER) if code == HEADER_TAG else PROFILE_TAG_START in head and not has_palette:
                return True
        has_palette |= code == _TIFF_COLOUR_MAP
    return False


def _png_has_tag(stream: IO[bytes], start: int, head: bytes) -> bool:
    if head[25:26] == bytes([_PNG_PALETTE]):
        return False
    position = start + len(PNG_MAGIC)
    while True:
        stream.seek(position)
        length, kind = struct.unpack(">I4s", stream.read(8))
        if kind == b"iCCP":
            packed = stream.read(min(length, _PROFILE_WITHIN)).partition(b"\0")[2][1:]
            return PROFILE_TAG_START in zlib.decompressobj().decompress(packed, _PROFILE_WITHIN)
        if kind == b"IDAT":
            return False
        position += 12 + length
