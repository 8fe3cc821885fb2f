"""Wraps develop.c."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hdrcodec.core.kernels.library import INDEX, INT32S, INT64S, UINT16S, bind, require

ONE = 1 << 12  # in gains and in the matrix
WHITE = 65535
BAYER_PATTERNS = ("RGGB", "BGGR", "GRBG", "GBRG")

_develop = bind("develop", UINT16S, *[INDEX] * 4, INT32S, INT32S, INT32S, INT32S)
_develop_points = bind("develop_points", UINT16S, INDEX, INDEX, INT64S, INT64S, INDEX, INT32S, INT32S, INT32S)


def develop(
    raw: NDArray[np.uint16], top: int, bottom: int, sites: NDArray[np.int32], matrix: NDArray[np.int32]
) -> NDArray[np.int32]:
    """Rows of linear RGB. `sites` has a row for each place in the 2x2 pattern: its colour, black level and gain."""
    height, width = raw.shape
    require(_is_valid(raw, sites, matrix) and 0 <= top <= bottom <= height)
    scratch, out = np.empty((bottom - top + 4, width + 4), np.int32), np.empty((bottom - top, width, 3), np.int32)
    _develop(raw, height, width, top, bottom, sites, matrix, scratch, out)
    return out


def develop_points(
    raw: NDArray[np.uint16], rows: ArrayLike, columns: ArrayLike, sites: NDArray[np.int32], matrix: NDArray[np.int32]
) -> NDArray[np.int32]:
    """What `develop` gives, but only at each pair of a row and a column."""
    places = np.array(np.broadcast_arrays(rows, columns), np.int64, order="C")
    require(_is_valid(raw, sites, matrix) and places.min(initial=0) >= 0)
    require(all(place.max(initial=0) < side for place, side in zip(places, raw.shape, strict=True)))
    out = np.empty((*places.shape[1:], 3), np.int32)
    _develop_points(raw, *raw.shape, places[0], places[1], places[0].size, sites, matrix, out)
    return out


def _is_valid(raw: NDArray[np.uint16], sites: NDArray[np.int32], matrix: NDArray[np.int32]) -> bool:
    has_shapes = min(raw.shape) >= 3 and sites.shape == (4, 3) and matrix.shape == (3, 3)
    return has_shapes and "".join("RGB"[colour] for colour in sites[:, 0]) in BAYER_PATTERNS and bool(sites.min() >= 0)
