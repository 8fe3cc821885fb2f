"""The header's framing, and the fields that several records share."""

import struct
from enum import IntEnum

import numpy as np

from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.colour.primaries import Primaries, identify
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.planes import crc

VERSION = 1
_FIRST_OPTIONAL = 128  # a reader skips unknown records from here up, and refuses those below
_PRIMARIES_CODES = {"rec709": 0, "p3": 1, "rec2020": 2, "adobe-rgb": 3, "prophoto": 4, "aces": 5, "acescg": 6, "xyz": 7}
_PRIMARIES_BY_CODE = {code: name for name, code in _PRIMARIES_CODES.items()}
_OTHER_PRIMARIES = 255


class Record(IntEnum):
    IMAGE = 1
    LOG_SPACE = 2
    COMPAND = 3
    SIDECAR = 4
    HIGHLIGHTS = 5
    SMOOTHING = 6
    CLIP = 7
    NATURAL = 8
    EXACT = 9
    SEAL = 128
    LOOK = 129


METHOD_RECORDS = frozenset({Record.COMPAND, Record.SIDECAR, Record.NATURAL, Record.EXACT})


def frame(records: dict[Record, bytes]) -> bytes:
    body = bytes([VERSION]) + b"".join(struct.pack(">BI", kind, len(data)) + data for kind, data in records.items())
    return body + struct.pack(">I", crc(body))


def unframe(data: bytes) -> dict[Record, Cursor]:
    cursor = Cursor(body := data[:-4], "the HDR header")
    version = cursor.integer("B")
    if version > VERSION:
        raise HdrCodecError(f"format version {version} is newer than this hdrcodec reads ({VERSION}); please upgrade")
    if crc(body) != int.from_bytes(data[-4:]):
        raise HdrCodecError("the HDR header is damaged: bad checksum")
    cursor.check(version == VERSION, "format version")
    records: dict[Record, Cursor] = {}
    while cursor.remaining:
        kind, length = cursor.fields("BI")
        fields = cursor.take(length)
        if kind in list(Record):
            cursor.check(kind not in records, f"second record of type {kind}")
            records[Record(kind)] = Cursor(fields, f"the header's {Record(kind).name} record")
        elif kind < _FIRST_OPTIONAL:
            raise HdrCodecError(f"the header needs record type {kind}, which only a newer hdrcodec reads")
    return records


def shortest(number: float) -> float:
    """The shortest decimal that is the same float32."""
    return float(str(np.float32(number)))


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
