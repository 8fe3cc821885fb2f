"""An image whose rows are worked out when they are asked for, so that it never exists whole."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

_ROWS_AT_A_TIME = 16


@dataclass(frozen=True)
class _LazyImage:
    rows: Callable[[int, int], NDArray[Any]]
    shape: tuple[int, int, int]
    dtype: DTypeLike

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> NDArray[Any]:
        down, across = key if isinstance(key, tuple) else (key, slice(None))
        if isinstance(down, slice) and down.step in (None, 1) and isinstance(across, slice):
            return self.rows(*down.indices(len(self))[:2])[:, across]
        rows, columns = (np.arange(side)[index] for side, index in zip(self.shape, (down, across), strict=False))
        if isinstance(down, slice) or isinstance(across, slice):
            rows = rows[:, None]
        rows, columns = np.broadcast_arrays(rows, columns)
        picked, groups = np.empty((*rows.shape, self.shape[2]), self.dtype), rows // _ROWS_AT_A_TIME
        for group in np.unique(groups):
            wanted = groups == group
            top, bottom = int(rows[wanted].min()), int(rows[wanted].max()) + 1
            picked[wanted] = self.rows(top, bottom)[rows[wanted] - top, columns[wanted]]
        return picked


def lazy_image(rows: Callable[[int, int], NDArray[Any]], shape: tuple[int, int, int], dtype: DTypeLike) -> NDArray[Any]:
    """It has an array's shape, length, and indexing by rows and columns. The encoder's streaming path uses no more."""
    return cast(NDArray[Any], _LazyImage(rows, shape, dtype))
