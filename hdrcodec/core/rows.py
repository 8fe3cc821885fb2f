"""A picture as a source of rows. The encoder reads pixels only through this, so they need not all be in memory."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Sample = TypeVar("Sample", np.float32, np.uint8, np.uint16)
Indices: TypeAlias = NDArray[np.intp]

_ROWS_AT_A_TIME = 16


class Rows(ABC, Generic[Sample]):
    """A subclass supplies `strip`. Every result is rows x columns x channels, and must not be written to."""

    in_memory: ClassVar[bool] = False
    """Whether the whole picture is held. If not, whoever reads it should keep nothing at full size either."""

    def __init__(self, height: int, width: int, channels: int) -> None:
        self.height, self.width, self.channels = self.shape = height, width, channels

    @abstractmethod
    def strip(self, top: int, bottom: int) -> NDArray[Sample]:
        """The rows from `top` up to `bottom`, which must lie inside the picture."""

    def part(self, rows: slice, columns: slice) -> NDArray[Sample]:
        return self.strip(*rows.indices(self.height)[:2])[:, columns]

    def points(self, rows: Indices, columns: Indices) -> NDArray[Sample]:
        """The pixel at each pair of a row and a column."""
        rows, columns = np.broadcast_arrays(rows, columns)
        picked = np.empty((*rows.shape, self.channels), self.strip(0, 1).dtype)
        groups = rows // _ROWS_AT_A_TIME
        for group in np.unique(groups):
            wanted = groups == group
            top, bottom = int(rows[wanted].min()), int(rows[wanted].max()) + 1
            picked[wanted] = self.strip(top, bottom)[rows[wanted] - top, columns[wanted]]
        return picked

    def grid(self, rows: Indices, columns: Indices) -> NDArray[Sample]:
        """The pixels where these rows cross these columns."""
        return self.points(rows[:, None], columns)

    def every(self, down: int, across: int) -> NDArray[Sample]:
        """A grid with these strides, from the first pixel."""
        return self.grid(np.arange(0, self.height, down), np.arange(0, self.width, across))


class ArrayRows(Rows[Sample]):
    in_memory = True

    def __init__(self, array: NDArray[Sample]) -> None:
        super().__init__(*array.shape)
        self._array: NDArray[Sample] = array

    def strip(self, top: int, bottom: int) -> NDArray[Sample]:
        return self._array[top:bottom]

    def points(self, rows: Indices, columns: Indices) -> NDArray[Sample]:
        return self._array[rows, columns]

    def grid(self, rows: Indices, columns: Indices) -> NDArray[Sample]:
        if 8 * len(columns) > self.width:  # for this many columns, it is quicker to copy whole rows first
            return self._array[rows].take(columns, axis=1)
        return self.points(rows[:, None], columns)

    def every(self, down: int, across: int) -> NDArray[Sample]:
        return self._array[::down, ::across]


PixelRows: TypeAlias = Rows[np.float32]
CodeRows: TypeAlias = Rows[np.uint8]
