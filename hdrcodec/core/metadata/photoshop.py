"""Photoshop's image resources, in which JPEG and TIFF files keep IPTC records and more."""

import struct
from contextlib import suppress

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError

SIGNATURE = b"8BIM"
RESOLUTION, IPTC, PATHS = 0x03ED, 0x0404, range(2000, 2999)


def resources(block: bytes) -> dict[int, bytes]:
    """By number, as far as they can be read."""
    cursor, found = Cursor(block, "the Photoshop data"), {}
    with suppress(HdrCodecError):
        while cursor.take(4) == SIGNATURE:
            kind = cursor.integer("H")
            cursor.take(cursor.integer("B") | 1)  # a name, padded with its length to an even size
            found[kind] = cursor.take(cursor.integer("I"))
            cursor.take(len(found[kind]) % 2)
    return found


def pack_resource(kind: int, body: bytes) -> bytes:
    return SIGNATURE + struct.pack(">HHI", kind, 0, len(body)) + body + bytes(len(body) % 2)
