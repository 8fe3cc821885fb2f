"""Wraps develop.c."""

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.kernels.library import INDEX, INT32S, UINT16S, bind, require

ONE = 1 << 12  # in gains and in the matrix
WHITE = 65535
BAYER_PATTERNS = ("RGGB", "BGGR", "GRBG", "GBRG")

_develop = bind("develop", UINT16S, *[INDEX] * 4, INT32S, INT32S, INT32S, INT32S)


def develop(
    raw: NDArray[np.uint16], top: int, bottom: int, sites: NDArray[np.int32], matrix: NDArray[np.int32]
) -> NDArray[np.int32]:
    """Rows of linear RGB. `sites` has a row for each place in the 2x2 pattern: its colour, black level and gain."""
    height, width = raw.shape
    require(
        min(height, width) >= 3 and 0 <= top <= bottom <= height and sites.shape == (4, 3) and matrix.shape == (3, 3)
    )
    require("".join("RGB"[colour] for colour in sites[:, 0]) in BAYER_PATTERNS and sites.min() >= 0)
    scratch, out = np.empty((bottom - top + 4, width + 4), np.int32), np.empty((bottom - top, width, 3), np.int32)
    _develop(raw, height, width, top, bottom, sites, matrix, scratch, out)
    return out
