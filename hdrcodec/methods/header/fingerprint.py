"""Notices when a base is no longer the one that its header was made for.

Other programs keep segments that they do not know, even as they crop, flip or regrade the picture.
"""

from enum import Enum, auto

import numpy as np

from hdrcodec.core.arrays import Bytes
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.frozen import frozen
from hdrcodec.core.planes import crc
from hdrcodec.core.rows import CodeRows
from hdrcodec.files.jpeg.segments import Jpeg

_GRID = 5
_TOLERANCE = 2  # codes; recompression moves a cell's mean by less
_SAMPLES_A_SIDE = 256
_ROWS_AT_A_TIME = 64


class Change(Enum):
    NONE = auto()
    SLIGHT = auto()
    LARGE = auto()
    DAMAGED = auto()  # different bytes of the same length, which re-encoding would hardly give


@frozen
class Fingerprint:
    coded_length: int  # of a JPEG's tables and scans; 0 in a TIFF
    coded_crc: int
    samples_crc: int  # survives lossless transcoding
    thumbnail: bytes  # survives recompression

    def is_intact(self, jpeg: Jpeg | None) -> bool:
        return jpeg is not None and jpeg.checksum == self.coded_crc

    def compare(self, jpeg: Jpeg | None, samples: CodeRows) -> Change:
        if self.is_intact(jpeg):
            return Change.NONE
        checksum, thumbnail = _describe(samples)
        if checksum == self.samples_crc:
            return Change.NONE
        if jpeg and len(jpeg.coded) == self.coded_length:
            return Change.DAMAGED
        now, then = (np.frombuffer(cells, np.uint8).astype(int) for cells in (thumbnail, self.thumbnail))
        return Change.LARGE if now.shape != then.shape or np.abs(now - then).max() > _TOLERANCE else Change.SLIGHT


def make_fingerprint(jpeg: Jpeg | None, samples: CodeRows) -> Fingerprint:
    length, checksum = (len(jpeg.coded), jpeg.checksum) if jpeg else (0, 0)
    return Fingerprint(length, checksum, *_describe(samples))


def unpack_fingerprint(record: Cursor) -> Fingerprint:
    length, coded_crc, samples_crc = record.fields("III")
    return Fingerprint(length, coded_crc, samples_crc, record.take(record.remaining))


def _describe(samples: CodeRows) -> tuple[int, bytes]:
    """Their checksum and thumbnail, in one pass, because a camera decodes the rows each time it reads them."""
    down, across = (side // _SAMPLES_A_SIDE | 1 for side in samples.shape[:2])
    checksum, kept = 0, []
    for top in range(0, samples.height, _ROWS_AT_A_TIME):
        strip = samples.strip(top, min(top + _ROWS_AT_A_TIME, samples.height))
        checksum = crc(strip, checksum)
        kept.append(strip[-top % down :: down, ::across].copy())
    return checksum, _thumbnail(np.concatenate(kept))


def _thumbnail(sample: Bytes) -> bytes:
    cells = sample.astype(np.float64)
    for axis in (0, 1):
        starts = np.arange(_GRID) * cells.shape[axis] // _GRID
        sizes = np.maximum(np.diff(starts, append=cells.shape[axis]), 1)
        cells = np.add.reduceat(cells, starts, axis) / np.expand_dims(sizes, (1 - axis, 2))
    return np.floor(cells + 0.5).astype(np.uint8).tobytes()
