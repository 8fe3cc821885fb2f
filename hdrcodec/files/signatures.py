"""The bytes by which HDR data is recognised. The plugins load only this until they meet some."""

import struct
from typing import IO

IDENTIFIER = b"hdrcodec\0"
JPEG_MAGIC = b"\xff\xd8\xff"
TIFF_MAGICS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
APP0, APP1, APP2, APP9, APP14, SOS = 0xE0, 0xE1, 0xE2, 0xE9, 0xEE, 0xDA
HEADER_TAG = 65300
XMP = b"http://ns.adobe.com/xap/1.0/\0"
MPF = b"MPF\0"
ISO = b"urn:iso:std:iso:ts:21496:-1\0"
STANDARD_MAP = b"http://ns.adobe.com/hdr-gain-map/1.0/"
APPLE_JPEG_MAP = b"http://ns.apple.com/HDRGainMap/1.0/"
APPLE_HEIC_MAP = b"urn:com:apple:photo:2020:aux:hdrgainmap"
CANON_RAW_BRAND = b"crx "
_FIRST_ATOMS = (b"moov", b"mdat", b"wide", b"free", b"skip", b"pnot")  # QuickTime needs no `ftyp`
_HEIF_BOXES_WITHIN = 1 << 16


def is_video(start: bytes) -> bool:
    """Matroska, MP4 or QuickTime."""
    if start[4:8] == b"ftyp":
        return not is_heif(start) and start[8:12] != CANON_RAW_BRAND
    return start.startswith(b"\x1a\x45\xdf\xa3") or start[4:8] in _FIRST_ATOMS


def is_heif(data: bytes) -> bool:
    return data[4:8] == b"ftyp" and any(brand in data[8:64] for brand in (b"mif1", b"avif", b"heic", b"heix"))


def carries_hdr(stream: IO[bytes]) -> bool:
    """Reads from the current position, and returns to it."""
    start = stream.tell()
    try:
        magic = stream.read(4)
        if magic.startswith(JPEG_MAGIC):
            return _jpeg_is_marked(stream, start)
        if is_heif(magic + stream.read(60)):
            return APPLE_HEIC_MAP in stream.read(_HEIF_BOXES_WITHIN)
        return magic in TIFF_MAGICS and _tiff_is_marked(stream, start, magic)
    except (struct.error, OSError, OverflowError, ValueError):
        return False
    finally:
        stream.seek(start)


def _jpeg_is_marked(stream: IO[bytes], start: int, *, follow_index: bool = True) -> bool:
    position, later = start + 2, list[int]()
    while True:
        stream.seek(position)
        escape, marker, length = struct.unpack(">BBH", stream.read(4))
        if escape != 0xFF or marker == SOS:
            return any(_jpeg_is_marked(stream, picture, follow_index=False) for picture in later)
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


def _tiff_is_marked(stream: IO[bytes], start: int, magic: bytes) -> bool:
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
