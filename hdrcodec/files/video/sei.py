"""Our header inside H.264: an SEI message of unregistered user data, which other decoders skip."""

import re

from hdrcodec.core.cursor import Cursor

UUID = bytes.fromhex("a1f4c6d25b0e4f7d9c386864726331a7")
_SEI, _USER_DATA = 6, 5


def prepend(packet: bytes, header: bytes) -> bytes:
    """To a packet with start codes, as an encoder gives it."""
    runs, rest = divmod(len(UUID + header), 255)
    message = bytes([_USER_DATA]) + b"\xff" * runs + bytes([rest]) + UUID + header + b"\x80"
    return b"\0\0\0\x01" + bytes([_SEI]) + re.sub(b"\0\0(?=[\0-\3])", b"\0\0\3", message) + packet


def find(packet: bytes) -> bytes | None:
    """In a packet with four-byte lengths, as a container gives it."""
    if UUID not in packet:
        return None
    units = Cursor(packet, "a packet of the HDR track")
    while units.remaining:
        unit = units.take(units.integer("I"))
        if unit[:2] == bytes([_SEI, _USER_DATA]):
            message, size = Cursor(unit.replace(b"\0\0\3", b"\0\0"), "the HDR track's header", 2), 0
            while (part := message.integer("B")) == 255:
                size += part
            if (payload := message.take(size + part)).startswith(UUID):
                return payload[len(UUID) :]
    return None
