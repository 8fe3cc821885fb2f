"""What both ways of making a gain map share."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.logspace import squared_visibility
from hdrcodec.core.colour.primaries import Primaries, conversion
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.planes import sample_step
from hdrcodec.methods.maps.codes import capacity_for
from hdrcodec.tonemapping.natural.metering import MOST_STOPS

_GAMUTS = ("rec709", "p3", "rec2020")


@frozen
class GainTarget:
    """HDR pixels, seen in the base's primaries and in units of the toe."""

    pixels: Floats
    source_primaries: Primaries
    primaries: Primaries
    toe: float
    exposure: float = 0.0  # the stops by which the file shows them brighter

    @property
    def shown_toe(self) -> float:
        """The light that the map gives for a pixel at the toe."""
        return float(self.toe * 2.0**self.exposure)

    @cached_property
    def matrix(self) -> Floats:
        matrix = conversion(self.source_primaries, self.primaries) if self.pixels.shape[2] == 3 else np.eye(1)
        return np.ascontiguousarray(matrix / self.toe, np.float32)

    def planes(self, pixels: Floats) -> Floats:
        return pointwise.separate(pixels, self.matrix)

    @cached_property
    def sample(self) -> Floats:
        step = sample_step(*self.pixels.shape[:2])
        return self.planes(self.pixels[::step, ::step])

    def fraction_outside(self) -> float:
        """The fraction of pixels with a channel that is negative by more than noise."""
        return float(np.mean(self.sample.min(axis=0) < -0.5 - 0.003 * np.abs(self.sample.max(axis=0))))

    def typical_stops(self) -> float:
        """The mean logarithm of its light, with black counted as the toe."""
        return float(np.log2(np.maximum(self.sample.mean(axis=0), 0) + 1).mean() + np.log2(self.toe))

    def headroom(self) -> float:
        return capacity_for(self.sample.max(axis=0).astype(np.float64) * self.shown_toe)

    def visibility(self, planes: Floats) -> Floats:
        """Squared PU21 error per squared error in `planes`."""
        light = np.clip(planes, 0, 1e15)
        return np.asarray(squared_visibility(pointwise.log1p(light)) / np.square(light + 1), np.float32)


def exposed(target: GainTarget, stops: float) -> GainTarget:
    """The target at this exposure, rounded so that the private map metadata holds it exactly."""
    return replace(target, exposure=float(np.float32(round(float(np.clip(stops, -MOST_STOPS, MOST_STOPS)), 3))))


def in_smallest_gamut(pixels: Floats, primaries: Primaries, toe: float) -> GainTarget:
    targets = (GainTarget(pixels, primaries, gamut, toe) for gamut in _GAMUTS)
    return next(target for target in targets if target.primaries == _GAMUTS[-1] or target.fraction_outside() < 1e-3)
