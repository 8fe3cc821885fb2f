"""The base as a predictor of the HDR image's detail, and the sidecar's grid of cells, each `scale` pixels square."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.icc import SRGB, IccProfile
from hdrcodec.core.colour.logspace import FROM_STORED_YCC, LogSpace, affine, luma
from hdrcodec.core.colour.primaries import conversion
from hdrcodec.core.colour.transfer import linear_to_srgb
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.kernels.resample import box_reduce, interpolate
from hdrcodec.core.rows import ArrayRows, CodeRows
from hdrcodec.core.threads import over_strips
from hdrcodec.files.jpeg.smoothing import NO_SMOOTHING, Smoothing

_LIGHT_SPAN = (-0.25, 2.0)  # what a wide-gamut base can reach in the working primaries
_ENCODING = (255 * linear_to_srgb(np.linspace(*_LIGHT_SPAN, 9 * 1024 + 1))).astype(np.float32)


def shrink(strip: Callable[[int, int], list[Floats]], height: int, width: int, scale: int) -> Floats:
    """The cell means of the planes that `strip(top, bottom)` gives."""
    strips = over_strips(lambda top, bottom: cell_means(strip(top, bottom), scale), height, width, multiple=scale)
    return np.concatenate(strips, axis=1)


def stretch(cells: Floats, scale: int, top: int, bottom: int, width: int) -> Floats:
    """Bilinear, as the paper advises: anything sharper invents high frequencies."""
    return interpolate(cells, (1 / scale, 1 / scale), top, bottom, width)


def upper_band(plane: Floats, scale: int) -> Floats:
    return plane - stretch(box_reduce(plane, scale), scale, 0, *plane.shape)


def cell_means(planes: Iterable[Floats], scale: int) -> Floats:
    return np.array([box_reduce(plane, scale) for plane in planes])


@frozen
class Predictor:
    samples: CodeRows
    ycbcr: bool
    profile: IccProfile
    space: LogSpace
    smoothing: Smoothing = NO_SMOOTHING

    def crop(self, rows: slice, columns: slice) -> "Predictor":
        return replace(self, samples=ArrayRows(self.samples.part(rows, columns)))

    def base_codes(self, top: int, bottom: int) -> Floats:
        """Planes of grey or RGB codes. Those from YCbCr are not clipped: what lies beyond 0 to 255 is still detail."""
        planes = self.smoothing.planes(self.samples, top, bottom)
        return pointwise.mix(planes, FROM_STORED_YCC) if self.ycbcr and len(planes) == 3 else planes

    def codes(self, own: Floats) -> Floats:
        """Converts what `base_codes` gives to sRGB-encoded planes in the HDR image's channels and working primaries."""
        if self.profile != SRGB or self.space.grey_share:
            light = pointwise.look_up(own, self.profile.light_table, 0, 255)
            light = pointwise.mix(light, self._matrix) if len(light) == 3 else light
            own = pointwise.look_up(light, _ENCODING, *_LIGHT_SPAN)
        if len(own) == self.space.channels:
            return own
        return luma(own)[None] if len(own) == 3 else np.repeat(own, 3, axis=0)

    def rows(self, top: int, bottom: int) -> Floats:
        return self.codes(self.base_codes(top, bottom))

    def cell_means(self, scale: int) -> Floats:
        return shrink(lambda top, bottom: [*self.rows(top, bottom)], self.samples.height, self.samples.width, scale)

    @cached_property
    def _matrix(self) -> Floats:
        return affine(self.space.greying @ conversion(self.profile.primaries, "rec709"))
