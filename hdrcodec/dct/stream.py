"""Writes quantised blocks as a progressive JPEG without chroma subsampling.

Each component has one DC scan and one AC scan. That keeps progressive JPEG's cheap runs of empty blocks,
without the refinement scans that make it slow to decode.
"""

import struct

import numpy as np

from hdrcodec._kernels import dct
from hdrcodec.arrays import Floats
from hdrcodec.containers.jpeg import APP0, EOI, SOS, Jpeg, Segment
from hdrcodec.dct.huffman import build_table
from hdrcodec.threads import in_parallel

_JFIF = Segment(APP0, b"JFIF\0\x01\x01\0\0\x01\0\x01\0\0")
_PROGRESSIVE_FRAME, _HUFFMAN_TABLE, _QUANTISATION_TABLES = 0xC2, 0xC4, 0xDB


def write_jpeg(blocks: dct.Blocks, steps: Floats, height: int, width: int) -> Jpeg:
    components = range(len(steps))
    tables = [row[dct.ZIGZAG].astype(np.uint8).tobytes() for row in steps]
    frame = struct.pack(">BHHB", 8, height, width, len(steps)) + b"".join(bytes([c + 1, 0x11, c]) for c in components)
    scans = [(c, first, last) for first, last in ((0, 0), (1, 63)) for c in components]
    coded = [
        bytes(Segment(_QUANTISATION_TABLES, b"".join(bytes([c]) + tables[c] for c in components))),
        bytes(Segment(_PROGRESSIVE_FRAME, frame)),
        *in_parallel(lambda scan: _scan(blocks, *scan), scans),
        bytes([0xFF, EOI]),
    ]
    return Jpeg(width, height, 8, bytes(c + 1 for c in components), b"\x11" * len(steps), (_JFIF,), b"".join(coded))


def _scan(blocks: dct.Blocks, component: int, first: int, last: int) -> bytes:
    counts = dct.count_symbols(blocks, component, first, last)
    table = build_table(counts)
    return (
        bytes(Segment(_HUFFMAN_TABLE, bytes([0x10 if first else 0]) + table.definition))
        + bytes(Segment(SOS, bytes([1, component + 1, 0, first, last, 0])))
        + dct.write_symbols(blocks, component, first, last, table.codes, int(counts.sum()))
    )
