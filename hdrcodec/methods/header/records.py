"""The header's framing."""

import struct
from enum import IntEnum

import numpy as np

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.planes import crc

VERSION = 1
_FIRST_OPTIONAL = 128  # a reader skips unknown records from here up, and refuses those below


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
