"""Relabels an 8-bit JPEG as a 12-bit one, so that libjpeg keeps four more bits of its inverse DCT.

A JPEG's coefficients describe a smooth sky to a fraction of a code. Rounding that to whole codes is what makes bands.
"""

from dataclasses import replace

import numpy as np

from hdrcodec.core.cursor import Cursor
from hdrcodec.files.jpeg.segments import EOI, FRAMES, QUANTISATION_TABLES, Jpeg, Segment, split_at_segments

_BASELINE, _EXTENDED = 0xC0, 0xC1


def widened(jpeg: Jpeg) -> Jpeg:
    """The same coefficients, with every step 16 times as large."""
    parts = []
    for segment, data in split_at_segments(jpeg.coded):
        marker, payload = segment[1], segment[4:]
        if marker == QUANTISATION_TABLES:
            payload = _scaled_tables(payload)
        elif marker in FRAMES:
            marker, payload = _EXTENDED if marker == _BASELINE else marker, bytes([12]) + payload[1:]
        parts += [bytes(Segment(marker, payload)), data]
    return replace(jpeg, precision=12, coded=b"".join([*parts, bytes([0xFF, EOI])]))


def _scaled_tables(payload: bytes) -> bytes:
    cursor, tables = Cursor(payload, "a JPEG quantisation table"), {}
    # The last table of each number counts, and keeping only those lets the wider ones fit in a segment.
    while cursor.remaining:
        is_wide, number = divmod(cursor.integer("B"), 16)
        steps = np.array(cursor.fields("64H" if is_wide else "64B"))
        # libjpeg holds a step in a signed 16-bit number.
        tables[number] = bytes([16 + number]) + np.minimum(16 * steps, 32767).astype(">u2").tobytes()
    return b"".join(tables.values())
