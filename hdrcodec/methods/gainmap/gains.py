"""What a map's codes mean, and the decoder that applies them."""

from dataclasses import dataclass

import numpy as np

from hdrcodec._kernels import pointwise
from hdrcodec._kernels.resample import interpolate
from hdrcodec.arrays import Bytes, Doubles, Floats
from hdrcodec.colour.icc import SIGNALS, Profile
from hdrcodec.colour.logspace import affine
from hdrcodec.colour.primaries import Primaries, conversion
from hdrcodec.threads import over_strips

MAP_SIGNALS = np.linspace(0, 1, 255 * 8 + 1)  # every code, and enough between them for an enlarged map


@dataclass(frozen=True)
class ChannelGain:
    least: float  # in stops
    most: float
    gamma: float = 1.0
    base_offset: float = 0.0
    hdr_offset: float = 0.0

    def stops(self, signal: Doubles) -> Doubles:
        return np.asarray(self.least + (self.most - self.least) * signal ** (1 / self.gamma), np.float64)


@dataclass(frozen=True)
class StandardGain:
    """ISO 21496-1 and Ultra HDR."""

    channels: tuple[ChannelGain, ...]  # one or three
    base_headroom: float  # in stops
    full_headroom: float
    in_base_primaries: bool = True

    def tables(self, headroom: float | None) -> Doubles:
        weight = _weight(headroom, self.base_headroom, self.full_headroom)
        return np.exp2([channel.stops(MAP_SIGNALS) * weight for channel in self.channels])

    def offsets(self) -> Doubles:
        return np.array([(channel.base_offset, channel.hdr_offset) for channel in self.channels])


@dataclass(frozen=True)
class AppleGain:
    """The gain is 1 + (2^headroom - 1) times the map, linearised by the inverse Rec.709 curve."""

    full_headroom: float

    def tables(self, headroom: float | None) -> Doubles:
        light = np.where(MAP_SIGNALS < 0.081, MAP_SIGNALS / 4.5, ((MAP_SIGNALS + 0.099) / 1.099) ** (1 / 0.45))
        gain = 1 + (2**self.full_headroom - 1) * light
        return np.asarray(gain[None] ** _weight(headroom, 0, self.full_headroom), np.float64)

    def offsets(self) -> Doubles:
        return np.zeros((1, 2))


def _weight(headroom: float | None, start: float, full: float) -> float:
    return 1.0 if headroom is None or headroom >= full else max(headroom - start, 0) / max(full - start, 1e-9)


def apply_map(
    base: Bytes,
    profile: Profile,
    codes: Bytes,
    gain: StandardGain | AppleGain,
    primaries: Primaries,
    headroom: float | None,
) -> Floats:
    """HDR pixels in `primaries`, where the gain applies, for a display with `headroom` stops (None for no limit)."""
    height, width = base.shape[:2]
    tables, offsets = gain.tables(headroom).astype(np.float32), gain.offsets().astype(np.float32)
    grey = base.shape[2] == codes.shape[2] == len(tables) == 1
    pixels = np.empty((height, width, 1 if grey else 3), np.float32)
    light, matrix = profile.linear(SIGNALS).astype(np.float32), affine(conversion(profile.primaries, primaries))
    full_size = codes.shape[:2] == (height, width)
    small = None if full_size else pointwise.unpack(codes)
    ratios = len(codes) / height, codes.shape[1] / width

    def render(top: int, bottom: int) -> None:
        planes = pointwise.translate(base[top:bottom], light)
        if len(planes) == 3 and primaries != profile.primaries:
            planes = pointwise.mix(planes, matrix)
        if small is None:
            maps = list(pointwise.unpack(codes[top:bottom]))
        else:
            maps = [interpolate(plane, ratios, top, bottom, width) for plane in small]
        gains = [
            pointwise.look_up(maps[c % len(maps)], tables[c % len(tables)], 0, 255)
            for c in range(max(len(maps), len(tables)))
        ]
        pointwise.amplify(planes, gains[0][None] if len(gains) == 1 else np.array(gains), offsets, pixels[top:bottom])

    over_strips(render, height, width)
    return pixels
