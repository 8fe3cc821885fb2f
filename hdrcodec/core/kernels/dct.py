"""Wraps quantise.c, scans.c and smooth.c."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes, FineCodes, Floats
from hdrcodec.core.kernels.library import BYTES, FLOAT, FLOATS, INDEX, INT16S, INT64S, UINT32S, bind, require

_quantise = bind("quantise_blocks", FLOATS, INDEX, INDEX, FLOATS, BYTES, *[FLOATS] * 4, INT16S, BYTES)
_protect = bind("protect_highlights", FLOATS, FLOATS, INDEX, INDEX, FLOATS, BYTES, *[FLOATS] * 3, BYTES, INT16S, BYTES)
_highlight_codes = bind("highlight_codes", FLOATS, INDEX, FLOATS)
_maxima = bind("block_maxima", FLOATS, INDEX, INDEX, FLOATS, BYTES)
_count = bind("count_symbols", INT16S, BYTES, INDEX, INDEX, INDEX, INT64S)
_write = bind("write_symbols", INT16S, BYTES, INDEX, INDEX, INDEX, UINT32S, BYTES, result=INDEX)
_count_rows = bind("count_rows", INT16S, BYTES, INDEX, INDEX, INDEX, INT64S)
_write_rows = bind("write_rows", INT16S, BYTES, *[INDEX] * 4, UINT32S, BYTES, result=INDEX)
_smooth = bind("smooth_blocks", BYTES, *[INDEX] * 6, FLOAT, FLOAT, FLOATS, FLOATS)
_smoothing_room = bind("smoothing_room", INDEX, result=INDEX)

ZIGZAG = np.array(
    sorted(range(64), key=lambda i: (i // 8 + i % 8, i // 8 if (i // 8 + i % 8) % 2 else i % 8)), np.uint8
)
_BASIS = (np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) / 2).astype(np.float32)
_BASIS[0] = np.sqrt(1 / 8)


@dataclass(frozen=True)
class Blocks:
    """Quantised DCT blocks, indexed by component, block row and block column."""

    coefficients: NDArray[np.int16]  # 64 a block, in zigzag order
    ends: Bytes  # the last non-zero position of each block

    def rows(self, start: int, stop: int) -> "Blocks":
        """A view, for the functions that take one component at a time."""
        return Blocks(self.coefficients[:, start:stop], self.ends[:, start:stop])

    @classmethod
    def empty(cls, components: int, rows: int, columns: int) -> "Blocks":
        shape = (components, rows, columns)
        return cls(np.zeros((*shape, 64), np.int16), np.zeros(shape, np.uint8))


def quantise_blocks(
    codes: Floats,
    top: int,
    steps: Floats,
    symbol_bits: Floats,
    lambdas: Floats,
    out: Blocks,
    masking: Floats | None = None,
) -> None:
    """Fills the blocks of the strip that starts at pixel row `top`. `lambdas` are in squared steps per bit.

    `masking` has a row for each component: a rate, an exponent and the highest lambda.
    """
    components, rows, width = codes.shape
    strip = slice(top // 8, top // 8 + -(-rows // 8))
    require(top % 8 == 0 and out.ends[:, strip].shape == (components, -(-rows // 8), -(-width // 8)))
    require(steps.shape == (components, 64) and symbol_bits.shape == (components, 256))
    masking = np.tile(np.array([0, 0, np.inf], np.float32), (components, 1)) if masking is None else masking
    require(lambdas.shape == out.ends.shape and masking.shape == (components, 3))
    for c in range(components):
        blocks = lambdas[c, strip], masking[c], out.coefficients[c, strip], out.ends[c, strip]
        _quantise(codes[c], rows, width, _BASIS, ZIGZAG, steps[c], symbol_bits[c], *blocks)


def protect_highlights(
    codes: Floats, top: int, steps: Floats, lambdas: Floats, highlight_weights: Floats, out: Blocks
) -> None:
    """Refines what `quantise_blocks` chose for this strip.

    `highlight_weights` has a row for each component: the cost of a squared error, in bits, at each code of grey.
    """
    components, rows, width = codes.shape
    strip = slice(top // 8, top // 8 + -(-rows // 8))
    require(top % 8 == 0 and out.ends[:, strip].shape == (components, -(-rows // 8), -(-width // 8)))
    require(steps.shape == (components, 64) and highlight_weights.shape == (components, 256))
    require(lambdas.shape == out.ends.shape)
    brightest = np.empty_like(out.ends[0, strip])
    levels = codes[0] if components == 1 else np.empty_like(codes[0])
    if components > 1:
        require(components == 3)
        _highlight_codes(codes, levels.size, levels)
    _maxima(levels, rows, width, np.empty(width, np.float32), brightest)
    for c in range(components):
        blocks = lambdas[c, strip], highlight_weights[c], brightest, out.coefficients[c, strip], out.ends[c, strip]
        _protect(codes[c], levels, rows, width, _BASIS, ZIGZAG, steps[c], *blocks)


def count_symbols(blocks: Blocks, component: int, first: int, last: int) -> NDArray[np.int64]:
    """How often the scan of zigzag positions `first` to `last` uses each Huffman symbol."""
    require(0 <= first <= last < 64)
    counts, ends = np.zeros(256, np.int64), blocks.ends[component]
    _count(blocks.coefficients[component], ends, ends.size, first, last, counts)
    return counts


def write_symbols(blocks: Blocks, component: int, first: int, last: int, codes: NDArray[np.uint32]) -> bytes:
    """The scan's entropy-coded data. `codes` holds code << 8 | length."""
    require(0 <= first <= last < 64 and codes.shape == (256,))
    ends = blocks.ends[component]
    out = _room_for(np.minimum(ends, last))
    return out[: _write(blocks.coefficients[component], ends, ends.size, first, last, codes, out)].tobytes()


def count_rows(blocks: Blocks) -> NDArray[np.int64]:
    """The symbols of a baseline scan, by table: DC and AC for luma, then for chroma."""
    require(len(blocks.ends) in (1, 3))
    counts = np.zeros((4, 256), np.int64)
    _count_rows(blocks.coefficients, blocks.ends, *blocks.ends.shape, counts)
    return counts


def write_rows(blocks: Blocks, first_row: int, codes: NDArray[np.uint32]) -> bytes:
    """Part of a baseline scan that restarts at every row of blocks."""
    require(len(blocks.ends) in (1, 3) and codes.shape == (4, 256) and first_row >= 0)
    out = _room_for(blocks.ends)
    return out[: _write_rows(blocks.coefficients, blocks.ends, *blocks.ends.shape, first_row, codes, out)].tobytes()


def _room_for(ends: Bytes) -> Bytes:
    """A symbol and its extra bits take at most four bytes, and each may need a stuffed zero."""
    symbols = int(ends.sum(dtype=np.int64)) + 3 * ends.size
    return np.empty(symbols * 8 + 16, np.uint8)


def smooth(
    codes: Bytes | FineCodes,
    channel: int,
    top: int,
    bottom: int,
    threshold: float,
    amount: float,
    out: Floats | None = None,
) -> Floats:
    """Rows of one channel of a decoded JPEG, with less of its quantisation noise."""
    height, width, channels = codes.shape
    out = np.empty((bottom - top, width), np.float32) if out is None else out
    require(channels in (1, 3) and 0 <= channel < channels and 0 <= top < bottom <= height and threshold > 0)
    require(out.shape == (bottom - top, width) and codes.dtype in (np.uint8, np.uint16))
    first, scratch = np.ascontiguousarray(codes).reshape(-1)[channel:], np.empty(_smoothing_room(len(out)), np.float32)
    _smooth(first.view(np.uint8), codes.itemsize, height, width, channels, top, bottom, threshold, amount, scratch, out)
    return out
