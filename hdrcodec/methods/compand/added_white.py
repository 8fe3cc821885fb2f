"""Finds borders and captions that another program has drawn on a natural base.

The brightest grey in a base is below code 255, which would stand for far more than the sun. So what is pure white was
drawn, and so was a pure colour where the base's lights fade to white. Ringing can take a few pixels of a real light
there too, but not a good part of them. Small lettering never gets that pure, and is known by its many thin strokes.
"""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes
from hdrcodec.core.frozen import frozen
from hdrcodec.core.threads import over_strips

Mask = NDArray[np.bool_]

_LUMA_PERCENTS = (30, 59, 11)  # subsampled chroma tints white, but leaves its luma
_WHITE, _BRIGHT, _FULL_CHANNEL, _EMPTY_CHANNEL = 251, 235, 253, 40  # codes
_DIMMEST_STROKE, _STROKE_CONTRAST = 180, 40
_WINDOW_RADIUS, _FRINGE_RADIUS, _LETTER_RADIUS, _NEARBY_RADIUS = 3, 2, 7, 16
_BRIGHT_PER_PURE, _LEAST_LETTER_PIXELS = 4, 16


@frozen
class AddedWhite:
    """Masks, each of which includes the one before."""

    drawn: Mask
    fringe: Mask  # antialiasing and compression have mixed these pixels with what was drawn
    doubtful: Mask  # these may have been drawn


def find_added_white(codes: Bytes, *, with_pure_colours: bool) -> AddedWhite:
    height, width, _ = codes.shape
    found, reach = AddedWhite(*np.zeros((3, height, width), bool)), 2 * _WINDOW_RADIUS + _NEARBY_RADIUS

    def fill(top: int, bottom: int) -> None:
        start = max(top - reach, 0)
        channels, own = list(np.moveaxis(codes[start : bottom + reach], 2, 0)), slice(top - start, bottom - start)
        most = reduce(np.maximum, channels)
        pure, strokes = _pure(channels, most, with_pure_colours), _strokes(most)
        nearby = _any_within(pure, _NEARBY_RADIUS)
        fringe = _any_within(pure, _FRINGE_RADIUS) | (strokes & nearby)
        crowded = _count_within(strokes, _LETTER_RADIUS) >= _LEAST_LETTER_PIXELS
        lettering = strokes & _any_within(crowded, _LETTER_RADIUS)
        found.drawn[top:bottom] = (fringe & (most >= _BRIGHT))[own]
        found.fringe[top:bottom], found.doubtful[top:bottom] = fringe[own], (nearby | lettering)[own]

    over_strips(fill, height, width)
    return found


def _pure(channels: list[Bytes], most: Bytes, with_pure_colours: bool) -> Mask:
    weights = _LUMA_PERCENTS if len(channels) == 3 else (100,)
    luma = reduce(np.add, (each * np.uint16(weight) for each, weight in zip(channels, weights, strict=True)))
    pure: Mask = luma >= 100 * _WHITE
    if with_pure_colours:
        pure |= (most >= _FULL_CHANNEL) & (reduce(np.minimum, channels) <= _EMPTY_CHANNEL)
    bright = _count_within(most >= _BRIGHT, _WINDOW_RADIUS)
    return pure & (_BRIGHT_PER_PURE * _count_within(pure, _WINDOW_RADIUS) >= bright)


def _strokes(most: Bytes) -> Mask:
    """Bright features that are narrower than the window: a top-hat transform."""
    opened = _over_squares(np.maximum, _over_squares(np.minimum, most, _WINDOW_RADIUS), _WINDOW_RADIUS)
    return (most >= _DIMMEST_STROKE) & (most - opened >= _STROKE_CONTRAST)


def _count_within(mask: Mask, radius: int) -> Bytes:
    return _over_squares(np.add, mask.view(np.uint8), radius)


def _any_within(mask: Mask, radius: int) -> Mask:
    return _over_squares(np.maximum, mask.view(np.uint8), radius).view(np.bool_)


def _over_squares(combine: np.ufunc, plane: Bytes, radius: int) -> Bytes:
    """Combines the values in the square round each pixel. The plane's edges repeat."""
    if not plane.any():
        return plane
    (height, width), padded, offsets = plane.shape, np.pad(plane, radius, "edge"), range(2 * radius + 1)
    rows = reduce(combine, (padded[offset : offset + height] for offset in offsets))
    return np.asarray(reduce(combine, (rows[:, offset : offset + width] for offset in offsets)), np.uint8)
