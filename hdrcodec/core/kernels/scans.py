"""Wraps scans.c and scan_reading.c."""

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes
from hdrcodec.core.kernels.dct import Blocks
from hdrcodec.core.kernels.library import BYTES, INDEX, INT16S, INT64S, UINT16S, UINT32S, UINT64S, bind, require

_count = bind("count_symbols", INT16S, UINT64S, INDEX, INDEX, INDEX, INT64S)
_write = bind("write_symbols", INT16S, UINT64S, INDEX, INDEX, INDEX, UINT32S, BYTES, BYTES, result=INDEX)
_count_rows = bind("count_rows", INT16S, UINT64S, *[INDEX] * 4, INT64S)
_write_rows = bind("write_rows", INT16S, UINT64S, *[INDEX] * 5, UINT32S, BYTES, BYTES, result=INDEX)
_read = bind("read_symbols", BYTES, INDEX, UINT16S, INDEX, INDEX, INDEX, BYTES, INT16S, UINT64S, result=INDEX)
_reading_room = bind("reading_room", INDEX, result=INDEX)


def count_symbols(blocks: Blocks, component: int, first: int, last: int) -> NDArray[np.int64]:
    """How often the scan of zigzag positions `first` to `last` uses each Huffman symbol."""
    require(0 <= first <= last < 64)
    counts, nonzero = np.zeros(256, np.int64), blocks.nonzero[component]
    _count(blocks.coefficients[component], nonzero, nonzero.size, first, last, counts)
    return counts


def write_symbols(blocks: Blocks, component: int, first: int, last: int, codes: NDArray[np.uint32]) -> bytes:
    """The scan's entropy-coded data. `codes` holds code << 8 | length."""
    require(0 <= first <= last < 64 and codes.shape == (256,))
    nonzero = blocks.nonzero[component]
    scratch, out = _room_for(nonzero & np.uint64(2 ** (last + 1) - 1))
    length = _write(blocks.coefficients[component], nonzero, nonzero.size, first, last, codes, scratch, out)
    return out[:length].tobytes()


def read_symbols(
    data: memoryview, table: NDArray[np.uint16], component: int, first: int, last: int, out: Blocks
) -> bool:
    """Adds a restart interval of such a scan to `out`. False unless `data` holds exactly its blocks.

    `table` is indexed by the next 16 bits, and holds symbol << 8 | length, or 0 where no code matches.
    """
    coefficients, nonzero = out.coefficients[component], out.nonzero[component]
    require(0 <= first <= last < 64 and table.shape == (1 << 16,) and coefficients.size == 64 * nonzero.size)
    source, scratch = np.frombuffer(data, np.uint8), np.empty(_reading_room(len(data)), np.uint8)
    return bool(_read(source, len(data), table, nonzero.size, first, last, scratch, coefficients, nonzero))


def count_rows(blocks: Blocks) -> NDArray[np.int64]:
    """The symbols of a baseline scan, by table: DC and AC for luma, then for chroma."""
    counts = np.zeros((4, 256), np.int64)
    _count_rows(*blocks.arguments_from(0), *blocks.nonzero.shape[1:], counts)
    return counts


def write_rows(blocks: Blocks, first_row: int, codes: NDArray[np.uint32]) -> bytes:
    """Part of a baseline scan that restarts at every row of blocks."""
    require(codes.shape == (4, 256) and first_row >= 0)
    scratch, out = _room_for(blocks.nonzero)
    length = _write_rows(*blocks.arguments_from(0), *blocks.nonzero.shape[1:], first_row, codes, scratch, out)
    return out[:length].tobytes()


def _room_for(nonzero: NDArray[np.uint64]) -> tuple[Bytes, Bytes]:
    """Buffers for before and after stuffing. A symbol and its extra bits take at most four bytes."""
    # Besides its AC coefficients, a block has its DC, up to three runs of 16 zeros, and its end.
    symbols = int(np.bitwise_count(nonzero).sum(dtype=np.int64)) + 5 * nonzero.size
    return np.empty(4 * symbols + 16, np.uint8), np.empty(8 * symbols + 16, np.uint8)
