"""Filters and deflates a PNG's rows on every core, which libpng cannot."""

import zlib
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.threads import over_strips

_SUB, _UP, _AVERAGE = 1, 2, 3
_SAMPLE_STRIPS, _SAMPLE_ROWS = 4, 8
_WORTH_SEARCHING = 0.95  # runs alone are found three times as fast as matches
_ZLIB_HEADER, _LAST_BLOCK = b"\x78\x9c", b"\x03\x00"


def deflated_rows(codes: NDArray[Any]) -> list[bytes]:
    """The parts of one zlib stream. `codes` are height x width x channels. A sample chooses how they are coded."""
    height, width, _ = codes.shape
    tops = range(0, height, max(height // _SAMPLE_STRIPS, _SAMPLE_ROWS))

    def cost(choice: tuple[int, int]) -> float:
        size = sum(len(_deflated(_filtered(codes, top, top + _SAMPLE_ROWS, choice[0]), choice[1])) for top in tops)
        return size * (_WORTH_SEARCHING if choice[1] == zlib.Z_RLE else 1)

    kind, strategy = min(product((_SUB, _UP, _AVERAGE), (zlib.Z_RLE, zlib.Z_DEFAULT_STRATEGY)), key=cost)

    def coded(top: int, bottom: int) -> tuple[bytes, int, int]:
        rows = _filtered(codes, top, bottom, kind)
        return _deflated(rows, strategy), zlib.adler32(rows.data), rows.size

    parts, total, total_of_totals = [_ZLIB_HEADER], 1, 0
    for part, checksum, size in over_strips(coded, height, width):
        parts.append(part)
        # Adler-32's two sums, continued over a part whose own sums started from 1 and 0.
        total_of_totals = (total_of_totals + (checksum >> 16) + size * (total - 1)) % 65521
        total = (total + (checksum & 0xFFFF) - 1) % 65521
    return [*parts, _LAST_BLOCK + (total_of_totals << 16 | total).to_bytes(4)]


def _filtered(codes: NDArray[Any], top: int, bottom: int, kind: int) -> NDArray[np.uint8]:
    stored = codes[max(top - 1, 0) : bottom].astype(codes.dtype.newbyteorder(">"), order="C").view(np.uint8)
    step = stored.shape[2]
    padded = np.pad(stored.reshape(len(stored), -1), [(int(top == 0), 0), (step, 0)])
    rows, left, above = padded[1:, step:], padded[1:, :-step], padded[:-1, step:]
    predicted = left if kind == _SUB else above if kind == _UP else (left & above) + ((left ^ above) >> 1)
    filtered = np.empty((len(rows), 1 + rows.shape[1]), np.uint8)
    filtered[:, 0] = kind
    np.subtract(rows, predicted, out=filtered[:, 1:])
    return filtered


def _deflated(rows: NDArray[np.uint8], strategy: int) -> bytes:
    """Blocks that end on a byte, so that more can follow."""
    packer = zlib.compressobj(5, wbits=-15, strategy=strategy)
    return packer.compress(rows.data) + packer.flush(zlib.Z_SYNC_FLUSH)
