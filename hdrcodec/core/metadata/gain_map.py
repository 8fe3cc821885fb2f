"""What a gain map's codes mean."""

from typing import ClassVar

import numpy as np

from hdrcodec.core.arrays import Doubles
from hdrcodec.core.frozen import frozen

MAP_SIGNALS = np.linspace(0, 1, 255 * 8 + 1)  # every code, and enough between them for an enlarged map


@frozen
class ChannelGain:
    least: float  # in stops
    most: float
    gamma: float = 1.0
    base_offset: float = 0.0
    hdr_offset: float = 0.0

    def stops(self, signal: Doubles) -> Doubles:
        return np.asarray(self.least + (self.most - self.least) * signal ** (1 / self.gamma), np.float64)


@frozen
class StandardGain:
    """ISO 21496-1 and Ultra HDR."""

    channels: tuple[ChannelGain, ...]  # one or three
    base_headroom: float  # in stops
    full_headroom: float  # of the other rendition, which is the darker if the base is HDR
    in_base_primaries: bool = True

    @property
    def has_hdr_base(self) -> bool:
        return self.base_headroom > self.full_headroom

    def tables(self, headroom: float | None) -> Doubles:
        weight = _weight(headroom, self.base_headroom, self.full_headroom)
        return np.exp2([channel.stops(MAP_SIGNALS) * weight for channel in self.channels])

    def offsets(self) -> Doubles:
        return np.array([(channel.base_offset, channel.hdr_offset) for channel in self.channels])


@frozen
class AppleGain:
    """The gain is 1 + (2^headroom - 1) times the map, linearised by the inverse Rec.709 curve."""

    full_headroom: float
    in_base_primaries: ClassVar[bool] = True
    has_hdr_base: ClassVar[bool] = False

    def tables(self, headroom: float | None) -> Doubles:
        light = np.where(MAP_SIGNALS < 0.081, MAP_SIGNALS / 4.5, ((MAP_SIGNALS + 0.099) / 1.099) ** (1 / 0.45))
        gain = 1 + (2**self.full_headroom - 1) * light
        return np.asarray(gain[None] ** _weight(headroom, 0, self.full_headroom), np.float64)

    def offsets(self) -> Doubles:
        return np.zeros((1, 2))


def _weight(headroom: float | None, start: float, full: float) -> float:
    """A map holds the brighter rendition over the darker, so from an HDR base it counts backwards."""
    if full < start:
        return 0.0 if headroom is None else -min(max(start - headroom, 0) / (start - full), 1)
    return 1.0 if headroom is None or headroom >= full else max(headroom - start, 0) / max(full - start, 1e-9)
