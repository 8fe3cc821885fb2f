"""What both a developed picture and the camera emulator need to know of a raw file that LibRaw has opened."""

from typing import Any

import numpy as np

_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # EXIF's, by LibRaw's
_LEAST_CLIPPED = 1e-3  # of the samples, for a pile at the greatest one to be clipping


def orientation_of_raw(raw: Any) -> int:
    return _ORIENTATIONS[raw.sizes.flip & 7]


def white_level_of(raw: Any) -> int:
    """The count at which the sensor clips. Many clip below their nominal level, which would turn highlights magenta."""
    nominal = int(raw.white_level)
    white = min([nominal, *(level for level in raw.camera_white_level_per_channel or () if 2 * level > nominal)])
    counts = raw.raw_image_visible[::3, ::3]
    greatest = int(counts.max(initial=0))
    is_piled = np.count_nonzero(counts == greatest) > max(_LEAST_CLIPPED * counts.size, 4)
    return greatest if 0.75 * white < greatest < white and is_piled else white
