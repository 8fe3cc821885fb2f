"""Tells cheaply whether a stream carries HDR. The plugins ask this of every JPEG and TIFF that a program opens."""

import struct
from typing import IO

from hdrcodec.files.signatures import (
    APP1,
    APP2,
    APP9,
    APPLE_HEIC_MAP,
    APPLE_JPEG_MAP,
    HEADER_TAG,
    IDENTIFIER,
    ISO,
    JPEG_MAGIC,
    MPF,
    SOS,
    STANDARD_MAP,
    TIFF_MAGICS,
    XMP,
    is_heif,
)

_HEIF_BOXES_WITHIN = 1 << 16


def carries_hdr(stream: IO[bytes]) -> bool:
    """Reads from the current position, and returns to it."""
    start = stream.tell()
    try:
        magic = stream.read(4)
        if magic.startswith(JPEG_MAGIC):
            return _jpeg_has_hdr(stream, start)
        if is_heif(magic + stream.read(60)):
            return APPLE_HEIC_MAP in stream.read(_HEIF_BOXES_WITHIN)
        return magic in TIFF_MAGICS and _tiff_has_hdr(stream, start, magic)
    except (struct.error, OSError, OverflowError, ValueError):
        return False
    finally:
        stream.seek(start)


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
    for code, _, _, value in entry.iter_unpack(stream.read(entries * entry.size)):
        if code == HEADER_TAG:
            stream.seek(start + value)
            return stream.read(len(IDENTIFIER)) == IDENTIFIER
    return False
