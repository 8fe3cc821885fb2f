"""Recognises what is already an SDR picture with a few highlights, such as a screenshot or a product on white."""

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.frozen import frozen
from hdrcodec.tonemapping.natural.metering import MOST_STOPS

# So much of the picture, so near to one neutral value, is a page or a backdrop. If it is quite flat, less will do.
_PAGE_AREA, _PAGE_TOLERANCE = 0.35, 0.13
_FLAT_PAGE_AREA, _FLAT_TOLERANCE = 0.2, 0.001
_MOST_HIGHLIGHTS, _MOST_HIGHLIGHTS_ON_A_PAGE = 0.03, 0.2  # of the pixels
_LEAST_SAMPLE = 2000  # pixels; a smaller picture has few values whatever it shows
_DIMMEST_WHITE, _BRIGHTEST_WHITE = 0.18, 6.0
_BRIGHTEST_SUBJECT = 0.25
_PANEL_CONTRAST, _SUBJECT_CONTRAST = 10, 64
# With a large part this far below it, a flat area is a sky or a window. Graphics may have darker panels.
_PHOTO_CONTRAST, _GRAPHIC_CONTRAST = 24, 400


@frozen
class SdrContent:
    white: float  # on the scene's scale
    subject: float  # the brighter parts of what is darker than white
    highlights: float  # the brightest that more than a few pixels are

    @property
    def exposure(self) -> float:
        """In stops. A white below 1 is left dim, since the content may have no white.

        A white above 1 is brought down to it, unless the subject is dark: it may be backlit, and keeps its own scale.
        """
        most = np.clip(_BRIGHTEST_SUBJECT * self.white / self.subject, 1, _BRIGHTEST_WHITE)
        least = min(_DIMMEST_WHITE, self.white / self.highlights)
        return float(np.clip(np.log2(np.clip(self.white, least, most) / self.white), -MOST_STOPS, MOST_STOPS))


def find_sdr_content(pixels: Floats) -> SdrContent | None:
    """From a sample of a scene's pixels, at any scale."""
    darkest, largest = (extreme.ravel() for extreme in _extreme_channels(pixels))
    neutral = np.sort(largest[(darkest > 0.8 * largest) & (darkest > 0)])
    graphic_white = _white_of_graphic(neutral, largest)
    white = graphic_white or _page_white(neutral, largest, _PAGE_AREA, _PAGE_TOLERANCE, _MOST_HIGHLIGHTS)
    contrast = _GRAPHIC_CONTRAST if graphic_white else _PHOTO_CONTRAST
    if not white or np.percentile(largest[largest > 0], 45) <= white / contrast:
        return None
    darker = largest[(largest > 0) & (largest < 0.7 * white)]
    subject = float(np.percentile(darker, 95)) if darker.size else white
    if not graphic_white and subject < white / _SUBJECT_CONTRAST:  # no surface is that dark, so it is backlit
        return None
    return SdrContent(white, subject, max(white, float(np.percentile(largest, 99.5))))


def is_displayed_as_sdr(pixels: Floats, stops: float) -> bool:
    """Whether an image that was graded for a screen has a white to keep, and few highlights above it."""
    darkest, largest = (extreme * 2**stops for extreme in _extreme_channels(pixels))
    if np.mean(largest > 1.3) > _MOST_HIGHLIGHTS:
        return False
    return bool(largest.max() <= 1.3 or np.mean((darkest > 0.8) & (largest <= 1.3)) > 0.005)


def _extreme_channels(pixels: Floats) -> tuple[Doubles, Doubles]:
    """Each pixel's least and greatest. NumPy is ten times as slow along the short axis of interleaved pixels."""
    planes = np.array(np.moveaxis(pixels, 2, 0), np.float64, order="C")
    return planes.min(axis=0), planes.max(axis=0)


def _white_of_graphic(neutral: Doubles, largest: Doubles) -> float | None:
    """A quite flat area is the white, unless it is a dark panel with the content on it."""
    flat = _page_white(neutral, largest, _FLAT_PAGE_AREA, _FLAT_TOLERANCE, _MOST_HIGHLIGHTS_ON_A_PAGE)
    greatest_8_bit = _white_of_8_bit_values(largest)
    if flat is None or (greatest_8_bit and greatest_8_bit > _PANEL_CONTRAST * flat):
        return greatest_8_bit
    is_panel = np.mean(largest > 1.1 * flat) > 2 * np.mean(largest < flat / 1.1) + _MOST_HIGHLIGHTS
    return greatest_8_bit if is_panel else flat


def _page_white(neutral: Doubles, largest: Doubles, area: float, tolerance: float, highlights: float) -> float | None:
    """The top of the brightest band of these sorted values that covers `area`, if little enough lies above it."""
    count = int(np.ceil(area * largest.size))
    tops = neutral[count - 1 :]
    tops = tops[neutral[: len(tops)] >= tops * (1 - tolerance)]
    if not tops.size:
        return None
    return float(tops[-1]) if np.mean(largest > 1.1 * tops[-1]) <= highlights else None


def _white_of_8_bit_values(largest: Doubles) -> float | None:
    """The greatest common value, if there are no more than 256 outside the highlights, as if they once had 8 bits."""
    values, counts = np.unique(largest[largest > 0], return_counts=True)
    if counts.sum() < _LEAST_SAMPLE or np.sort(counts)[-256:].sum() < (1 - _MOST_HIGHLIGHTS) * counts.sum():
        return None
    usual = np.percentile(largest, 100 * (1 - _MOST_HIGHLIGHTS))
    return float(values[counts > 0.003 * largest.size].max(initial=usual))
