"""The HIGHLIGHTS record: corrections that preserve a scene's total luminance."""

import struct
from functools import cached_property

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.logspace import LogSpace, luma
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels.pointwise import look_up

MOST_PEAKS = 64


@frozen
class Peak:
    row: int
    column: int
    pixel: tuple[float, ...]


@frozen
class Highlights:
    """Corrections to a decoded image: a curve that shifts log luma, then some exact pixels."""

    start: float = 0.0
    stop: float = 1.0
    shifts: tuple[float, ...] = ()  # evenly spaced from `start` to `stop`, and held beyond
    peaks: tuple[Peak, ...] = ()

    def render(self, planes: Floats, space: LogSpace, top: int, pixels: Floats) -> None:
        """Turns the log planes of the strip at `top` into corrected pixels. Overwrites `planes`."""
        if self.shifts and planes.max() > self.start:
            planes += look_up(luma(planes), self._table, self.start, self.stop)
        space.inverse(planes, pixels)
        self._place_peaks(top, pixels)

    def correct(self, pixels: Floats, space: LogSpace, top: int) -> None:
        """Like `render`, for a strip of linear pixels. In place."""
        if self.shifts:
            self.render(space.forward(pixels), space, top, pixels)
        else:
            self._place_peaks(top, pixels)

    def _place_peaks(self, top: int, pixels: Floats) -> None:
        for peak in self.peaks:
            if top <= peak.row < top + len(pixels):
                pixels[peak.row - top, peak.column] = peak.pixel

    @cached_property
    def _table(self) -> Floats:
        return np.array(self.shifts, np.float32)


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
