"""EXIF as opaque bytes. Rewriting it would lose unknown tags and break the offsets inside maker notes."""

from hdrcodec.errors import HdrCodecError
from hdrcodec.metadata.ifd import Directory, pack_directory

PREFIX = b"Exif\0\0"
ORIENTATION = 274


def directory(exif: bytes) -> Directory:
    return Directory.first(exif.removeprefix(PREFIX), "the EXIF data")


def orientation_of(exif: bytes | None) -> int:
    """1 for anything unreadable, as in viewers."""
    try:
        orientation = directory(exif or b"").integer(ORIENTATION)
    except HdrCodecError:
        return 1
    return orientation if 1 <= orientation <= 8 else 1


def made_upright(exif: bytes | None) -> bytes | None:
    """With its prefix, and with orientation 1."""
    if not exif:
        return None
    body = bytearray(exif.removeprefix(PREFIX))
    if orientation_of(exif) != 1:
        tags = directory(exif)
        entry = tags.entries[ORIENTATION]
        size = entry.size // max(entry.count, 1)
        body[entry.position : entry.position + size] = (1).to_bytes(size, "little" if tags.order == "<" else "big")
    return PREFIX + body


def only_orientation(orientation: int) -> bytes:
    return PREFIX + b"MM\0*\0\0\0\x08" + pack_directory({ORIENTATION: (3, 1, orientation.to_bytes(2))}, ">", 8)
