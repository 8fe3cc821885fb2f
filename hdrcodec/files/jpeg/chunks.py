"""Our header in a JPEG: numbered APP9 segments."""

import struct
from collections import Counter

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.files.jpeg.segments import MOST_PAYLOAD, Jpeg, Segment
from hdrcodec.files.marks import APP9, IDENTIFIER

_CHUNK_BYTES = MOST_PAYLOAD - len(IDENTIFIER) - 4


def is_chunk(segment: Segment) -> bool:
    return segment.is_a(APP9, IDENTIFIER)


def split(header: bytes) -> list[Segment]:
    pieces = [header[start : start + _CHUNK_BYTES] for start in range(0, len(header), _CHUNK_BYTES)]
    return [
        Segment(APP9, IDENTIFIER + struct.pack(">HH", number, len(pieces)) + piece)
        for number, piece in enumerate(pieces, 1)
    ]


def join(jpeg: Jpeg) -> bytes | None:
    chunks = [Cursor(payload, "an hdrcodec segment") for payload in jpeg.find(APP9, IDENTIFIER)]
    if not chunks:
        return None
    numbers, totals = zip(*(chunk.fields("HH") for chunk in chunks), strict=True)
    total, seen = totals[0], Counter(numbers)
    if len(set(totals)) > 1 or not all(1 <= number <= total for number in numbers):
        raise HdrCodecError("the hdrcodec segments disagree about how many chunks there are")
    for number in range(1, total + 1):
        if seen[number] != 1:
            raise HdrCodecError(f"HDR chunk {number} of {total} is {'repeated' if seen[number] else 'missing'}")
    for expected, number in enumerate(numbers, 1):
        if number != expected:
            raise HdrCodecError(f"HDR chunk {number} of {total} is out of order: chunk {expected} should come first")
    return b"".join(chunk.take(chunk.remaining) for chunk in chunks)
