"""Mixes SDR content into a picture's HDR: what was pasted, drawn or filtered."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageChops, ImageFilter

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.icc import IccProfile
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.frozen import frozen

_OFFSET = np.float32(1 / 64)  # as in a gain map: it keeps noise in the shadows out of the gain
_ROUNDING = 2  # codes that premultiplying and undoing it may change a pixel by
_MOST_DRAWN = 0.5  # of the pixels
_CELL, _MOST_FILTERED = 4, 40  # a filter may move the mean of so many pixels a side by so many codes


class CannotFollowError(HdrCodecError):
    """Something was done to the picture that cannot be done to its HDR."""


@frozen
class Renditions:
    """A picture, and its HDR as a screen shows it: RGB in the picture's primaries, with 1 for the picture's white."""

    picture: Image.Image
    light: Floats
    profile: IccProfile

    @classmethod
    def plain(cls, picture: Image.Image, profile: IccProfile) -> "Renditions":
        return cls(picture, profile.light_table[np.asarray(picture.convert("RGB"))], profile)

    def part(self, left: int, top: int, right: int, bottom: int) -> "Renditions":
        """Its light is a view."""
        return Renditions(
            self.picture.crop((left, top, right, bottom)), self.light[top:bottom, left:right], self.profile
        )

    @property
    def sdr_light(self) -> Floats:
        return self.plain(self.picture, self.profile).light

    @property
    def gains(self) -> Floats:
        return (np.maximum(self.light, 0) + _OFFSET) / (self.sdr_light + _OFFSET)

    def amplified(self, gains: Floats) -> Floats:
        return (self.sdr_light + _OFFSET) * gains - _OFFSET


def blended(under: Renditions, over: Renditions, coverage: Floats, result: Image.Image) -> Floats:
    """The light of `result`, which Pillow mixed from those two.

    Pillow mixes codes, so mixing light would make a soft edge glow. The gains are mixed instead.
    """
    coverage = coverage[..., None]
    mixed = Renditions.plain(result, under.profile).amplified(under.gains ** (1 - coverage) * over.gains**coverage)
    return np.select([coverage == 0, coverage == 1], [under.light, over.light], mixed)


def after_drawing(expected: Renditions, picture: Image.Image) -> Floats:
    """Whatever differs from the expected picture was drawn on it, and is shown at SDR brightness."""
    differences = _differences(expected.picture, picture, "RGB")
    if (is_drawn := differences > _ROUNDING).mean() > _MOST_DRAWN:
        raise CannotFollowError("most of the picture was changed in a way that cannot be followed")
    if not is_drawn.any():
        return expected.light
    # Closing the mask takes in pixels that happen to have the ink's colour. Their gain would show what was covered.
    closed = Image.fromarray(is_drawn).convert("L").filter(ImageFilter.MaxFilter(5)).filter(ImageFilter.MinFilter(5))
    return np.where(
        np.asarray(closed)[..., None] > 0, Renditions.plain(picture, expected.profile).light, expected.light
    )


def after_filtering(expected: Renditions, picture: Image.Image) -> Floats:
    """A mild change of tone, colour or sharpness leaves each pixel the gain that it had."""
    cells = [each.convert("RGB").reduce(_CELL) for each in (expected.picture, picture)]
    if _differences(cells[0], cells[1], "L").max() > _MOST_FILTERED:
        raise CannotFollowError("the picture's tones or sharpness were changed too strongly to follow")
    gains = expected.gains
    if _differences(cells[0], cells[1], "RGB").max() > _MOST_FILTERED:  # coloured gains would bring the old hues back
        gains = np.exp(np.log(gains).mean(axis=2, keepdims=True))
    return Renditions.plain(picture, expected.profile).amplified(gains)


def _differences(first: Image.Image, second: Image.Image, mode: str) -> NDArray[Any]:
    """The greatest in any channel."""
    bands = ImageChops.difference(first.convert(mode), second.convert(mode)).split()
    return np.asarray(np.max([np.asarray(band) for band in bands], axis=0))
