"""The one orientation rule: every layer of a file is stored the same way, and decoded pixels are upright."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = TypeVar("Array", bound=NDArray[Any])

# For each EXIF value: whether to transpose the stored picture, and which axes to reverse after that.
_STEPS = {
    1: (False, ()),
    2: (False, (1,)),
    3: (False, (0, 1)),
    4: (False, (0,)),
    5: (True, ()),
    6: (True, (1,)),
    7: (True, (0, 1)),
    8: (True, (0,)),
}
_INVERSES = {6: 8, 8: 6}


def upright(stored: Array, orientation: int) -> Array:
    transposed, reversed_axes = _STEPS[orientation]
    turned: Any = np.flip(stored.swapaxes(0, 1) if transposed else stored, reversed_axes)
    result: Array = turned
    return result


def as_stored(picture: Array, orientation: int) -> Array:
    return upright(picture, _INVERSES.get(orientation, orientation))


def upright_size(width: int, height: int, orientation: int) -> tuple[int, int]:
    return (height, width) if _STEPS[orientation][0] else (width, height)
