"""Writes JPEGs without chroma subsampling."""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from hdrcodec.core.arrays import Bytes, FineCodes, Floats, Strips
from hdrcodec.core.kernels import dct, scans
from hdrcodec.core.threads import in_parallel, over_strips
from hdrcodec.files.jpeg.coefficients import fit_rates, learn_rates, quantise_sample, quantise_strip, sample_rows
from hdrcodec.files.jpeg.huffman import HuffmanTable, build_table
from hdrcodec.files.jpeg.quantisation import Quantisation
from hdrcodec.files.jpeg.reader import BAND_BLOCKS
from hdrcodec.files.jpeg.segments import (
    BASELINE,
    EOI,
    HUFFMAN_TABLE,
    PROGRESSIVE,
    QUANTISATION_TABLES,
    RESTART_INTERVAL,
    Jpeg,
    Segment,
)
from hdrcodec.files.signatures import APP0, SOS

Decoded: TypeAlias = Sequence[Bytes | FineCodes]
"""Arrays to fill with the samples that a reader will get, in 8 bits or in 12."""

_JFIF = Segment(APP0, b"JFIF\0\x01\x01\0\0\x01\0\x01\0\0")
_BAND_SPLITS = ((), (2,), (5,), (9,), (2, 9), (5, 20), (2, 5, 14, 27))  # where AC scans may end
_BANDS_TO_COUNT = 6  # a large picture's Huffman tables are learnt from at least this many
_SYMBOLS = np.arange(256)
_LEGAL_DC, _LEGAL_AC = _SYMBOLS < 12, ((_SYMBOLS % 16 >= 1) & (_SYMBOLS % 16 <= 10)) | np.isin(_SYMBOLS, (0, 0xF0))


def write_jpeg(
    strip: Strips, shape: tuple[int, ...], quantisation: Quantisation, effort: str, decoded: Decoded = ()
) -> Jpeg:
    """A JPEG of the Y, Cb and Cr codes that `strip` gives."""
    return JpegCoder(strip, shape, quantisation, effort, decoded).jpeg()


def write_colour_jpeg(strip: Strips, shape: tuple[int, ...], quantisation: Quantisation, effort: str) -> Jpeg:
    """The same, but a grey picture gets two neutral chroma components."""
    if shape[2] == 3:
        return write_jpeg(strip, shape, quantisation, effort)

    def with_chroma(top: int, bottom: int) -> Floats:
        return np.pad(strip(top, bottom), [(0, 2), (0, 0), (0, 0)], constant_values=128)

    return write_jpeg(with_chroma, (*shape[:2], 3), quantisation.with_neutral_chroma(), effort)


class JpegCoder:
    """It keeps its coefficients, so that a few rows can be corrected without quantising all the others again."""

    def __init__(
        self, strip: Strips, shape: tuple[int, ...], quantisation: Quantisation, effort: str, decoded: Decoded = ()
    ) -> None:
        self._strip, self._quantisation, self._effort, self._decoded = strip, quantisation, effort, decoded
        self._height, self._width = shape[:2]
        if effort != "fast":
            self._rates = learn_rates(strip, self._height, quantisation, 2 if effort == "thorough" else 1)
            self._blocks = dct.Blocks.zeros(*quantisation.lambdas.shape)
            over_strips(self._quantise, self._height, self._width)

    def correct(self, strip: Strips, block_rows: Sequence[int]) -> None:
        """`strip` differs from the last only in these rows of blocks."""
        self._strip = strip
        if self._effort != "fast":
            in_parallel(lambda row: self._quantise(8 * row, min(8 * row + 8, self._height)), block_rows)

    def jpeg(self) -> Jpeg:
        height, width = self._height, self._width
        if self._effort == "fast":
            coder = BaselineCoder(self._strip, height, self._quantisation, self._decoded)
            return coder.finish(over_strips(coder.rows, height, width), height, width)
        splits = _BAND_SPLITS if self._effort == "thorough" else ((),)
        return write_progressive(self._blocks, self._quantisation.steps, height, width, splits)

    def _quantise(self, top: int, bottom: int) -> None:
        quantise_strip(self._strip(top, bottom), top, self._quantisation, self._rates, self._blocks)
        for samples in self._decoded:
            dct.reconstruct(self._blocks, self._quantisation.steps, top, samples[top:bottom])


def write_progressive(
    blocks: dct.Blocks, steps: Floats, height: int, width: int, splits: Iterable[tuple[int, ...]] = ((),)
) -> Jpeg:
    """Progressive JPEG has cheap runs of empty blocks. Leaving out its refinement scans keeps it quick to decode."""

    block_rows, columns = blocks.nonzero.shape[1:]
    band_rows = max(BAND_BLOCKS // columns, 1)
    bands = [blocks.rows(start, start + band_rows) for start in range(0, block_rows, band_rows)]

    def ac_scans(component: int) -> bytes:
        ranges = (zip((0, *ends), (*ends, 63), strict=True) for ends in splits)
        candidates = (b"".join(_scan(bands, component, done + 1, last) for done, last in each) for each in ranges)
        return min(candidates, key=len)

    components = range(len(steps))
    coded = [*(_scan(bands, component, 0, 0) for component in components), *map(ac_scans, components)]
    restarts = [bytes(Segment(RESTART_INTERVAL, (band_rows * columns).to_bytes(2)))] if len(bands) > 1 else []
    return _framed(PROGRESSIVE, steps, height, width, restarts + coded)


def _scan(bands: list[dct.Blocks], component: int, first: int, last: int) -> bytes:
    counted = bands[:: max(len(bands) // _BANDS_TO_COUNT, 1)]
    counts = np.sum(in_parallel(lambda band: scans.count_symbols(band, component, first, last), counted), axis=0)
    if len(counted) < len(bands):  # the others may hold any symbol
        counts = 4 * counts + (_LEGAL_AC | (_SYMBOLS % 16 == 0) if first else _LEGAL_DC)
    table = build_table(counts)

    def coded(index: int) -> bytes:
        restart = bytes([0xFF, 0xD0 + (index - 1) % 8]) if index else b""
        return restart + scans.write_symbols(bands[index], component, first, last, table.codes)

    scan_header = Segment(SOS, bytes([1, component + 1, 0, first, last, 0]))
    start = _definition(table, is_ac=first > 0, number=0) + bytes(scan_header)
    return b"".join([start, *in_parallel(coded, range(len(bands)))])


def baseline_size(strip: Strips, height: int, quantisation: Quantisation) -> int:
    """The bytes of scan data to expect, from a sample of rows."""
    coder, rows = BaselineCoder(strip, height, quantisation), sample_rows(quantisation)
    coded = sum(len(coder.rows(8 * row, min(8 * row + 8, height))) for row in rows)
    return int(coded * quantisation.lambdas.shape[1] / len(rows))


class BaselineCoder:
    """Codes strips one by one, with Huffman tables learnt from a sample, so it never holds the whole picture."""

    def __init__(self, strip: Strips, height: int, quantisation: Quantisation, decoded: Decoded = ()) -> None:
        self._strip, self._quantisation, self._decoded = strip, quantisation, decoded
        guessed = learn_rates(strip, height, quantisation, passes=0)
        # Highlights are slow to protect, and change the tables very little.
        counts = scans.count_rows(quantise_sample(strip, height, replace(quantisation, pixel_weights=None), guessed))
        self._tables = [build_table(row + legal) for row, legal in zip(counts, (_LEGAL_DC, _LEGAL_AC) * 2, strict=True)]
        self._codes = np.array([table.codes for table in self._tables])
        self._rates = fit_rates((self._codes[[1, 3, 3][: len(guessed)]] & 0xFF).astype(np.float64))

    def rows(self, top: int, bottom: int) -> bytes:
        quantisation = self._quantisation.of_rows(range(top // 8, -(-bottom // 8)))
        blocks = dct.Blocks.zeros(*quantisation.lambdas.shape)
        quantise_strip(self._strip(top, bottom), 0, quantisation, self._rates, blocks)
        for samples in self._decoded:
            dct.reconstruct(blocks, quantisation.steps, 0, samples[top:bottom])
        return scans.write_rows(blocks, top // 8, self._codes)

    def finish(self, rows: list[bytes], height: int, width: int) -> Jpeg:
        components = len(self._quantisation.steps)
        used = self._tables[: components + 1]
        tables = [_definition(table, is_ac=i % 2 == 1, number=i // 2) for i, table in enumerate(used)]
        selectors = b"".join(bytes([c + 1, 0x11 if c else 0]) for c in range(components))
        start = (
            Segment(RESTART_INTERVAL, (-(-width // 8)).to_bytes(2)),
            Segment(SOS, bytes([components]) + selectors + b"\0\x3f\0"),
        )
        return _framed(BASELINE, self._quantisation.steps, height, width, [*tables, *map(bytes, start), *rows])


def _definition(table: HuffmanTable, *, is_ac: bool, number: int) -> bytes:
    return bytes(Segment(HUFFMAN_TABLE, bytes([0x10 * is_ac + number]) + table.definition))


def _framed(kind: int, steps: Floats, height: int, width: int, parts: list[bytes]) -> Jpeg:
    components = range(len(steps))
    tables = b"".join(bytes([c]) + steps[c, dct.ZIGZAG].astype(np.uint8).tobytes() for c in components)
    frame = struct.pack(">BHHB", 8, height, width, len(steps)) + b"".join(bytes([c + 1, 0x11, c]) for c in components)
    head = bytes(Segment(QUANTISATION_TABLES, tables)) + bytes(Segment(kind, frame))
    coded = b"".join([head, *parts, bytes([0xFF, EOI])])
    return Jpeg(width, height, 8, bytes(c + 1 for c in components), b"\x11" * len(steps), (_JFIF,), coded)
