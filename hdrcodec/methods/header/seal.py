"""Notices when a base is no longer the one that its header was made for.

Other programs keep segments that they do not know, even as they crop, flip or regrade the picture.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from hdrcodec.core.planes import crc
from hdrcodec.core.rows import CodeRows

GRID = 5
_TOLERANCE = 2  # codes; recompression moves a cell's mean by less
_SAMPLES_A_SIDE = 256
_ROWS_AT_A_TIME = 64


class Change(Enum):
    NONE = auto()
    SLIGHT = auto()
    LARGE = auto()
    DAMAGED = auto()  # other bytes of the same length, which no encoder would happen on


@dataclass(frozen=True)
class Seal:
    coded_length: int  # of a JPEG's tables and scans; 0 in a TIFF
    coded_crc: int
    samples_crc: int  # survives lossless transcoding
    thumbnail: bytes  # survives recompression

    def compare(self, coded: bytes, samples: CodeRows) -> Change:
        if (coded and crc(coded) == self.coded_crc) or _crc_of_rows(samples) == self.samples_crc:
            return Change.NONE
        if coded and len(coded) == self.coded_length:
            return Change.DAMAGED
        now, then = (np.frombuffer(cells, np.uint8).astype(int) for cells in (_thumbnail(samples), self.thumbnail))
        return Change.LARGE if now.shape != then.shape or np.abs(now - then).max() > _TOLERANCE else Change.SLIGHT


def make_seal(coded: bytes, samples: CodeRows) -> Seal:
    return Seal(len(coded), crc(coded), _crc_of_rows(samples), _thumbnail(samples))


def _crc_of_rows(samples: CodeRows) -> int:
    checksum = 0
    for top in range(0, samples.height, _ROWS_AT_A_TIME):
        checksum = crc(samples.strip(top, min(top + _ROWS_AT_A_TIME, samples.height)), checksum)
    return checksum


def _thumbnail(samples: CodeRows) -> bytes:
    down, across = (side // _SAMPLES_A_SIDE | 1 for side in samples.shape[:2])
    cells = samples.every(down, across).astype(np.float64)
    for axis in (0, 1):
        starts = np.arange(GRID) * cells.shape[axis] // GRID
        sizes = np.maximum(np.diff(starts, append=cells.shape[axis]), 1)
        cells = np.add.reduceat(cells, starts, axis) / np.expand_dims(sizes, (1 - axis, 2))
    return np.floor(cells + 0.5).astype(np.uint8).tobytes()
