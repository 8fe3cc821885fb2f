"""Tells cheaply whether a stream carries HDR. The plugins ask this of every JPEG and TIFF that a program opens."""

import struct
from typing import IO

from hdrcodec.containers import IDENTIFIER, jpeg, tiff


def carries_hdr(stream: IO[bytes]) -> bool:
    """Reads from the current position, and returns to it."""
    start = stream.tell()
    try:
        magic = stream.read(4)
        if magic.startswith(jpeg.MAGIC):
            return _jpeg_is_marked(stream, start)
        return magic in tiff.MAGICS and _tiff_is_marked(stream, start, magic)
    except (struct.error, OSError, OverflowError, ValueError):
        return False
    finally:
        stream.seek(start)


def _jpeg_is_marked(stream: IO[bytes], start: int) -> bool:
    position = start + 2
    while True:
        stream.seek(position)
        head = stream.read(4 + len(IDENTIFIER))
        escape, marker, length = struct.unpack_from(">BBH", head)
        if escape != 0xFF or marker == jpeg.SOS:
            return False
        if marker == jpeg.APP9 and head.endswith(IDENTIFIER):
            return True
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
