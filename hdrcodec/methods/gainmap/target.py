"""What both ways of making a gain map share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour.logspace import squared_visibility
from hdrcodec.core.colour.primaries import Primaries, conversion
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.metadata.gain_map import ChannelGain
from hdrcodec.core.planes import sample_step
from hdrcodec.tonemapping.natural.exposure import MOST_STOPS

_GAMUTS = ("rec709", "p3", "rec2020")
_WIDEST_HEADROOM = np.log2(10_000 / 203)
_LEAST_HEADROOM = 0.1
_CODE_ENTRIES = 4096


@dataclass(frozen=True)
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

    def share_outside(self) -> float:
        """Of pixels with a channel that is negative by more than noise."""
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
    """At an exposure that the note holds exactly."""
    return replace(target, exposure=float(np.float32(round(float(np.clip(stops, -MOST_STOPS, MOST_STOPS)), 3))))


def in_smallest_gamut(pixels: Floats, primaries: Primaries, toe: float) -> GainTarget:
    targets = (GainTarget(pixels, primaries, gamut, toe) for gamut in _GAMUTS)
    return next(target for target in targets if target.primaries == _GAMUTS[-1] or target.share_outside() < 1e-3)


def fit_codes(least: float, typical: float, most: float, *, least_gamma: float) -> ChannelGain:
    """A range in stops, with a gamma that keeps a sun from taking the codes that the rest of the picture needs."""
    least, most = np.floor(least * 1e4) / 1e4, np.ceil(max(most, least + 0.5) * 1e4) / 1e4
    share = np.clip((typical - least) / (most - least), 0.01, 0.99)
    return ChannelGain(float(least), float(most), round(float(np.clip(np.log(0.3) / np.log(share), least_gamma, 1)), 2))


def code_functions(gain: ChannelGain, shift: float) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]:
    """From ln(gain) less `shift` to its code, and to the size of one code there."""
    span = gain.least * np.log(2) - shift, gain.most * np.log(2) - shift
    codes = 255 * np.linspace(0, 1, _CODE_ENTRIES) ** gain.gamma
    tables = (table.astype(np.float32) for table in (codes, (span[1] - span[0]) / _CODE_ENTRIES / np.gradient(codes)))
    to_code, to_size = tables
    return lambda v: pointwise.look_up(v, to_code, *span), lambda v: pointwise.look_up(v, to_size, *span)


def capacity_for(peaks: Doubles) -> float:
    """The display headroom at which the whole gain is to apply, given a sample of each pixel's largest channel.

    A screen with less applies a part of the gain, which brings everything up to this level within its own peak.
    A few outliers are left to clip, or they would dim all the rest.
    """
    many, few = np.log2(np.maximum(np.percentile(peaks, [99.7, 99.9]), 1))
    return round(float(np.clip(max(min(few, _WIDEST_HEADROOM), many), _LEAST_HEADROOM, 120)), 4)
