"""The HIGHLIGHTS record."""

import struct

from hdrcodec.core.cursor import Cursor
from hdrcodec.methods.highlights import MOST_PEAKS, Highlights, Peak


def pack_highlights(highlights: Highlights) -> bytes:
    shifts, peaks = highlights.shifts, highlights.peaks
    parts = [bytes([len(shifts), len(peaks)])]
    if shifts:
        parts.append(struct.pack(f">ff{len(shifts)}e", highlights.start, highlights.stop, *shifts))
    parts += [struct.pack(f">II{len(peak.pixel)}f", peak.row, peak.column, *peak.pixel) for peak in peaks]
    return b"".join(parts)


def unpack_highlights(record: Cursor, rows: int, columns: int, channels: int) -> Highlights:
    shift_count, peak_count = record.fields("BB")
    start, stop, *shifts = record.fields(f"ff{shift_count}e") if shift_count else (0.0, 1.0)
    record.check(shift_count != 1 and not any(shifts[:1]) and stop - start >= 1e-3, "table of shifts")
    peaks = [Peak(record.integer("I"), record.integer("I"), record.fields(f"{channels}f")) for _ in range(peak_count)]
    record.check(peak_count <= MOST_PEAKS and all(p.row < rows and p.column < columns for p in peaks), "peak")
    return Highlights(start, stop, tuple(shifts), tuple(peaks))
