"""Decodes the kind of progressive JPEG that we write. It gives libjpeg's samples, in 12 bits as quickly as in 8.

That kind has no subsampling, and each scan holds whole coefficients of one component. Any other JPEG is left to
libjpeg, and so is one whose scans do not decode cleanly, so that libjpeg alone decides what is refused.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes, FineCodes, Floats
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels import dct
from hdrcodec.core.kernels.scans import read_symbols
from hdrcodec.core.threads import in_parallel
from hdrcodec.files.jpeg.huffman import decoding_table
from hdrcodec.files.jpeg.segments import (
    HUFFMAN_TABLE,
    PROGRESSIVE,
    QUANTISATION_TABLES,
    RESTART_INTERVAL,
    Jpeg,
    restart_offsets,
    split_at_segments,
)
from hdrcodec.files.signatures import SOS

_LEAST_INTERVAL = 256  # blocks; for fewer, a call to the kernel costs more than it saves


@frozen
class _Scan:
    component: int
    first: int  # zigzag position
    last: int
    table: NDArray[np.uint16]
    intervals: list[memoryview]


def decode_progressive(jpeg: Jpeg, out: Bytes | FineCodes) -> bool:
    """Fills `out` with the components as they are stored, in 8 bits or in 12. False if the JPEG is of another kind."""
    if set(jpeg.sampling) != {0x11} or bytes([0xFF, PROGRESSIVE]) not in jpeg.head:
        return False
    parts, columns = split_at_segments(jpeg.coded), -(-jpeg.width // 8)
    start = next((index for index, (segment, _) in enumerate(parts) if segment[1] in (HUFFMAN_TABLE, SOS)), 0)
    head = {segment[1]: segment[4:] for segment, _ in parts[:start]}
    if len(head) != start or head.keys() - {RESTART_INTERVAL} != {QUANTISATION_TABLES, PROGRESSIVE}:
        return False
    interval = int.from_bytes(head.get(RESTART_INTERVAL, b""))
    if interval % columns or 0 < interval < _LEAST_INTERVAL:
        return False
    tops = range(0, jpeg.height, 8 * interval // columns or jpeg.height)
    steps, scans = _steps(head[QUANTISATION_TABLES], head[PROGRESSIVE]), _scans(parts[start:], jpeg.component_ids)
    if steps is None or not scans or any(len(scan.intervals) != len(tops) for scan in scans):
        return False

    def fill(index: int) -> bool:
        rows = out[tops[index] : tops[index] + tops.step]
        blocks = dct.Blocks.zeros(len(steps), -(-len(rows) // 8), columns)
        if not all(read_symbols(s.intervals[index], s.table, s.component, s.first, s.last, blocks) for s in scans):
            return False
        dct.reconstruct(blocks, steps, 0, rows)
        return True

    return all(in_parallel(fill, range(len(tops))))


def _steps(tables: bytes, frame: bytes) -> Floats | None:
    """Each component's quantisation table, row by row. None unless they are all there, in 8 bits."""
    by_number = {tables[start]: tables[start + 1 : start + 65] for start in range(0, len(tables), 65)}
    numbers = frame[8::3]
    if len(tables) % 65 or len(frame) != 6 + 3 * frame[5] or not {*numbers} <= by_number.keys() <= {0, 1, 2, 3}:
        return None
    return np.array([[*by_number[number]] for number in numbers], np.float32).take(np.argsort(dct.ZIGZAG), axis=1)


def _scans(parts: list[tuple[bytes, bytes]], component_ids: bytes) -> list[_Scan]:
    """Empty unless each follows its own Huffman table, and together they hold every coefficient once, in order."""
    scans, done = [], [0] * len(component_ids)
    for (definition, _), (header, data) in zip(parts[::2], parts[1::2], strict=False):
        if (definition[1], header[1], len(header)) != (HUFFMAN_TABLE, SOS, 10) or header[5] not in component_ids:
            return []
        count, identifier, selectors, first, last, approximation = header[4:]
        component, table = component_ids.index(identifier), decoding_table(definition[5:])
        is_own_table = definition[4:5] == (b"\x10" if first else b"\0") and not selectors
        is_next = done[component] == first <= last <= (63 if first else 0)
        if table is None or count != 1 or approximation or not (is_own_table and is_next):
            return []
        intervals = [memoryview(data)[start : stop - 2] for start, stop in pairwise(restart_offsets(data))]
        scans.append(_Scan(component, first, last, table, intervals))
        done[component] = last + 1
    return scans if 2 * len(scans) == len(parts) and set(done) == {64} else []
