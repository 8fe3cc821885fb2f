"""An operator's input and output."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats, Strips
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.colour.logspace import luma
from hdrcodec.core.colour.primaries import conversion
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.planes import channel_ranges, finite_pixels, plane_range, sample_step
from hdrcodec.core.rows import ArrayRows
from hdrcodec.core.threads import over_strips


@frozen
class OperatorInput:
    """Rec.709 light that is never negative, in units of the level below which there is only noise."""

    pixels: Floats
    matrix: Floats
    lift: float
    unit: float

    @classmethod
    def of(cls, image: HdrImage) -> "OperatorInput":
        pixels, primaries = finite_pixels(image.pixels), image.primaries
        step, grey = sample_step(*pixels.shape[:2]), pixels.shape[2] == 1
        sample = pixels[::step, ::step]
        # Grey data with many negative values, such as CT, has its black at its least value.
        least = float(pixels.min()) if grey and (sample < 0).mean() > 0.02 else 0.0
        lifted = sample / np.float32(2) - np.float32(least / 2)  # halved, so that it cannot overflow
        unit = max(2 * fit_log_space(ArrayRows(lifted), primaries, lossless=False, quiet=True).toe, 1e-37)
        matrix = np.eye(1) if grey else conversion(primaries, "rec709")
        return cls(pixels, np.ascontiguousarray(matrix / unit, np.float32), -least / unit, unit)

    def planes(self, pixels: Floats) -> Floats:
        planes = pointwise.separate(pixels, self.matrix)
        if self.lift:
            planes += np.float32(self.lift)
        return np.fmin(np.maximum(planes, 0, out=planes), 2.0**110, out=planes)

    @property
    def sample(self) -> Floats:
        step = sample_step(*self.pixels.shape[:2])
        return self.planes(self.pixels[::step, ::step])

    def plane(self, reduce: Callable[[Floats], Floats]) -> Floats:
        """One plane from a function of each strip's planes."""
        out = np.empty(self.pixels.shape[:2], np.float32)
        over_strips(lambda a, b: np.copyto(out[a:b], reduce(self.planes(self.pixels[a:b]))), *self.pixels.shape[:2])
        return out

    def value_range(self) -> Floats:
        """The least and greatest value of a pixel's brightest channel."""
        if self.pixels.shape[2] == 1:
            return self.planes(np.array(channel_ranges(ArrayRows(self.pixels)))).ravel()
        return np.array(plane_range(self.plane(lambda planes: planes.max(axis=0))), np.float32)

    def picture(self, signal: Strips, bits: int = 8) -> NDArray[Any]:
        """Interleaved codes from the planes, 0 to 1, that `signal(top, bottom)` gives."""
        codes = np.empty(self.pixels.shape, np.uint8 if bits == 8 else np.uint16)

        def fill(top: int, bottom: int) -> None:
            planes = signal(top, bottom) * np.float32(2**bits - 1)
            planes += np.float32(0.5)
            for channel, plane in enumerate(np.clip(planes, 0, 2**bits - 1, out=planes)):
                codes[top:bottom, :, channel] = plane

        over_strips(fill, *self.pixels.shape[:2])
        return codes

    def coloured(self, value: Floats, desaturation: float, bits: int = 8) -> NDArray[Any]:
        """HSV: this value, the scene's hue, and its saturation over `desaturation`. Highlights fade to white."""

        def signal(top: int, bottom: int) -> Floats:
            if self.pixels.shape[2] == 1:
                return value[None, top:bottom]
            level = value[top:bottom].clip(0, 1)
            keep = (1 - np.float32(0.85) * np.square(np.square(np.square(level)))) / np.float32(desaturation)
            return np.asarray(level * (1 - keep * _shortfall(self.planes(self.pixels[top:bottom]))), np.float32)

        return self.picture(signal, bits)

    def luma_fraction(self, desaturation: float) -> float:
        """The mean ratio of luma to HSV value in what `coloured` gives. It is lower for a saturated scene."""
        return 1 - float(luma(_shortfall(self.sample)).mean()) / desaturation


def _shortfall(planes: Floats) -> Floats:
    """How far each channel lies below the greatest, as a fraction of it, on a roughly gamma-encoded scale."""
    planes = planes + np.float32(1)  # noise has no hue
    return np.asarray(1 - pointwise.power(planes / planes.max(axis=0), 0.5), np.float32)
