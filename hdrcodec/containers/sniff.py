"""Tells cheaply whether a stream carries HDR. The plugins ask this of every JPEG and TIFF that a program opens."""

import struct
from typing import IO

from hdrcodec.containers import IDENTIFIER, isobmff, jpeg, mpf, tiff
from hdrcodec.containers.gainmap_jpeg import APPLE_MARK, STANDARD_MARK
from hdrcodec.containers.gainmap_metadata import ISO
from hdrcodec.containers.jpeg_metadata import XMP

_HEIF_BOXES_WITHIN = 1 << 16


def carries_hdr(stream: IO[bytes]) -> bool:
    """Reads from the current position, and returns to it."""
    start = stream.tell()
    try:
        magic = stream.read(4)
        if magic.startswith(jpeg.MAGIC):
            return _jpeg_is_marked(stream, start)
        if isobmff.is_heif(magic + stream.read(60)):
            return isobmff.APPLE_MAP.encode() in stream.read(_HEIF_BOXES_WITHIN)
        return magic in tiff.MAGICS and _tiff_is_marked(stream, start, magic)
    except (struct.error, OSError, OverflowError, ValueError):
        return False
    finally:
        stream.seek(start)


def _jpeg_is_marked(stream: IO[bytes], start: int, *, follow_index: bool = True) -> bool:
    position, later = start + 2, list[int]()
    while True:
        stream.seek(position)
        escape, marker, length = struct.unpack(">BBH", stream.read(4))
        if escape != 0xFF or marker == jpeg.SOS:
            return any(_jpeg_is_marked(stream, picture, follow_index=False) for picture in later)
        if marker in (jpeg.APP1, jpeg.APP2, jpeg.APP9):
            head = stream.read(min(len(XMP), max(length - 2, 0)))
            if head.startswith((IDENTIFIER, ISO)):
                return True
            if head.startswith((XMP, mpf.IDENTIFIER)):
                payload = head + stream.read(length - 2 - len(head))
                if STANDARD_MARK in payload or (APPLE_MARK in payload and not follow_index):
                    return True
                if follow_index and head.startswith(mpf.IDENTIFIER):
                    later = mpf.later_pictures(jpeg.Segment(marker, payload, position + 4))
        position += 1 if marker == 0xFF else 2 + length


def _tiff_is_marked(stream: IO[bytes], start: int, magic: bytes) -> bool:
    order = "<" if magic.startswith(b"II") else ">"
    big = b"+" in magic
    offset, count, entry = (struct.Struct(order + part) for part in (("Q", "Q", "HHQQ") if big else ("I", "H", "HHII")))
    stream.seek(start + offset.size)
    stream.seek(start + offset.unpack(stream.read(offset.size))[0])
    entries = min(count.unpack(stream.read(count.size))[0], 4096)
    for code, _, _, value in entry.iter_unpack(stream.read(entries * entry.size)):
        if code == tiff.HEADER_TAG:
            stream.seek(start + value)
            return stream.read(len(IDENTIFIER)) == IDENTIFIER
    return False
