"""Wraps quantise.c and scans.c."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hdrcodec._kernels.library import BYTES, FLOATS, INDEX, INT16S, INT64S, UINT32S, bind, require
from hdrcodec.arrays import Bytes, Floats

_quantise = bind("quantise_blocks", FLOATS, INDEX, INDEX, FLOATS, BYTES, FLOATS, FLOATS, FLOATS, INT16S, BYTES)
_count = bind("count_symbols", INT16S, BYTES, INDEX, INDEX, INDEX, INT64S)
_write = bind("write_symbols", INT16S, BYTES, INDEX, INDEX, INDEX, UINT32S, BYTES, result=INDEX)

ZIGZAG = np.array(
    sorted(range(64), key=lambda i: (i // 8 + i % 8, i // 8 if (i // 8 + i % 8) % 2 else i % 8)), np.uint8
)
_BASIS = (np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) / 2).astype(np.float32)
_BASIS[0] = np.sqrt(1 / 8)


@dataclass(frozen=True)
class Blocks:
    """Quantised DCT blocks, indexed by component, block row and block column."""

    levels: NDArray[np.int16]  # 64 a block, in zigzag order
    ends: Bytes  # the last non-zero position of each block

    @classmethod
    def empty(cls, components: int, rows: int, columns: int) -> "Blocks":
        shape = (components, rows, columns)
        return cls(np.zeros((*shape, 64), np.int16), np.zeros(shape, np.uint8))


def quantise(codes: Floats, top: int, steps: Floats, symbol_bits: Floats, prices: Floats, out: Blocks) -> None:
    """Fills the blocks of the strip that starts at pixel row `top`. A price is in squared steps per bit."""
    components, rows, width = codes.shape
    strip = slice(top // 8, top // 8 + -(-rows // 8))
    require(top % 8 == 0 and out.ends[:, strip].shape == (components, -(-rows // 8), -(-width // 8)))
    require(steps.shape == (components, 64) and symbol_bits.shape == (components, 256))
    require(prices.shape == out.ends.shape)
    for c in range(components):
        blocks = prices[c, strip], out.levels[c, strip], out.ends[c, strip]
        _quantise(codes[c], rows, width, _BASIS, ZIGZAG, steps[c], symbol_bits[c], *blocks)


def count_symbols(blocks: Blocks, component: int, first: int, last: int) -> NDArray[np.int64]:
    """How often the scan of zigzag positions `first` to `last` uses each Huffman symbol."""
    require(0 <= first <= last < 64)
    counts, ends = np.zeros(256, np.int64), blocks.ends[component]
    _count(blocks.levels[component], ends, ends.size, first, last, counts)
    return counts


def write_symbols(
    blocks: Blocks, component: int, first: int, last: int, codes: NDArray[np.uint32], symbols: int
) -> bytes:
    """The scan's entropy-coded data. `codes` holds code << 8 | length, and `symbols` is the sum of the counts."""
    require(0 <= first <= last < 64 and codes.shape == (256,))
    # A symbol and its extra bits take at most four bytes, and each may need a stuffed zero.
    out, ends = np.empty(symbols * 8 + 16, np.uint8), blocks.ends[component]
    return out[: _write(blocks.levels[component], ends, ends.size, first, last, codes, out)].tobytes()
