"""Primaries, and the LOG_SPACE record."""

import struct

from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.colour.primaries import Primaries, identify
from hdrcodec.core.cursor import Cursor

_PRIMARIES_CODES = {"rec709": 0, "p3": 1, "rec2020": 2, "adobe-rgb": 3, "prophoto": 4, "aces": 5, "acescg": 6, "xyz": 7}
_PRIMARIES_BY_CODE = {code: name for name, code in _PRIMARIES_CODES.items()}
_OTHER_PRIMARIES = 255


def pack_primaries(primaries: Primaries) -> bytes:
    if isinstance(primaries, str):
        return bytes([_PRIMARIES_CODES[primaries]])
    return struct.pack(">B8f", _OTHER_PRIMARIES, *primaries)


def unpack_primaries(record: Cursor) -> Primaries:
    code = record.integer("B")
    record.check(code == _OTHER_PRIMARIES or code in _PRIMARIES_BY_CODE, "primaries code")
    return identify(record.fields("8f") if code == _OTHER_PRIMARIES else _PRIMARIES_BY_CODE[code])


def pack_space(space: LogSpace) -> bytes:
    numbers = (space.toe, space.grey_share, *space.low, *space.high)
    return pack_primaries(space.primaries) + struct.pack(f">{len(numbers)}f", *numbers)


def unpack_space(record: Cursor, channels: int) -> LogSpace:
    primaries = unpack_primaries(record)
    toe, grey_share = record.fields("ff")
    low, high = record.fields(f"{channels}f"), record.fields(f"{channels}f")
    record.check(2.0**-124 <= toe <= 2.0**120 and 0 <= grey_share <= 0.75, "toe or grey share")
    record.check(all(least <= most for least, most in zip(low, high, strict=True)), "pixel range")
    return LogSpace(primaries, toe, grey_share, low, high)
