"""Recognises what is already an SDR picture with a few highlights, such as a screenshot or a product on white."""

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.tonemapping.natural.metering import MOST_STOPS

_PAGE_AREA, _PAGE_TOLERANCE = 0.35, 0.13  # so much of the picture, so near to its white, is a page or a backdrop
_MOST_HIGHLIGHTS = 0.03  # of the pixels
_LEAST_SAMPLE = 2000  # pixels; a smaller picture has few values whatever it shows
_DIMMEST_WHITE, BRIGHTEST_WHITE = 0.18, 2.5
# With a large part this far below it, a flat area is a sky or a window. Graphics may have darker panels.
_PHOTO_CONTRAST, _GRAPHIC_CONTRAST = 24, 200


def sdr_white(pixels: Floats) -> float | None:
    """The value that stands for white, if this sample of a scene's pixels looks like SDR content at any scale."""
    largest = pixels.max(axis=2).ravel().astype(np.float64)
    white = float(np.percentile(largest, 100 * (1 - _MOST_HIGHLIGHTS)))
    if white <= 0:
        return None
    distances = np.abs(largest / white - 1)
    is_page, graphic_white = np.mean(distances < _PAGE_TOLERANCE) > _PAGE_AREA, _white_of_8_bit_values(largest)
    if not is_page and graphic_white is None:
        return None
    is_graphic = graphic_white is not None or np.mean(distances < 0.005) > _PAGE_AREA
    white = white if is_page or graphic_white is None else max(white, graphic_white)
    contrast = _GRAPHIC_CONTRAST if is_graphic else _PHOTO_CONTRAST
    return None if np.percentile(largest[largest > 0], 30) < white / contrast else white


def sdr_exposure(white: float) -> float:
    """The stops at which to show SDR content. A white below 1 is left dim, since the content may have no white."""
    return float(np.clip(np.log2(np.clip(white, _DIMMEST_WHITE, 1) / white), -MOST_STOPS, MOST_STOPS))


def is_displayed_as_sdr(pixels: Floats, stops: float) -> bool:
    """Whether an image that was graded for a screen has a white to keep, and few highlights above it."""
    darkest, largest = (extreme(pixels, axis=2).astype(np.float64) * 2**stops for extreme in (np.min, np.max))
    if np.mean(largest > 1.3) > _MOST_HIGHLIGHTS:
        return False
    return bool(largest.max() <= 1.3 or np.mean((darkest > 0.8) & (largest <= 1.3)) > 0.005)


def _white_of_8_bit_values(largest: Doubles) -> float | None:
    """The greatest common value, if there are no more than 256 outside the highlights, as if they once had 8 bits."""
    values, counts = np.unique(largest[largest > 0], return_counts=True)
    if counts.sum() < _LEAST_SAMPLE or np.sort(counts)[-256:].sum() < (1 - _MOST_HIGHLIGHTS) * counts.sum():
        return None
    return float(values[counts > 0.003 * largest.size].max(initial=0))
