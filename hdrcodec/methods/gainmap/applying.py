"""Applies a gain map to its base, which is an SDR picture or the HDR image itself."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeGuard

import numpy as np

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.icc import IccProfile
from hdrcodec.core.colour.logspace import affine
from hdrcodec.core.colour.primaries import Primaries, conversion
from hdrcodec.core.image import HdrImage, with_pixels
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.kernels.resample import interpolate
from hdrcodec.core.metadata.gain_map import AppleGain, StandardGain
from hdrcodec.core.rows import Rows
from hdrcodec.core.threads import over_strips
from hdrcodec.files.handler import Opened
from hdrcodec.files.info import GainMapParameters

_LARGEST = 2.0**127


class MappedRows(Rows[np.float32]):
    """The HDR image that a base and its map give."""

    def __init__(self, shape: tuple[int, int, int], render: Callable[[int, int, Floats], None]) -> None:
        super().__init__(*shape)
        self._render = render  # fills an array with the rows from a top to a bottom

    def strip(self, top: int, bottom: int) -> Floats:
        self._render(top, bottom, pixels := np.empty((bottom - top, *self.shape[1:]), np.float32))
        return pixels

    def whole(self) -> Floats:
        pixels = np.empty(self.shape, np.float32)
        over_strips(lambda top, bottom: self._render(top, bottom, pixels[top:bottom]), self.height, self.width)
        return pixels


def apply_map(
    base: Bytes | Floats,
    profile: IccProfile,
    codes: Bytes | Floats,
    gain: StandardGain | AppleGain,
    primaries: Primaries,
    headroom: float | None,
    stops: float = 0.0,
) -> MappedRows:
    """HDR pixels in `primaries`, where the gain applies, for a display with `headroom` stops (None for no limit).

    A `base` of floats is light already, and `codes` of floats run from 0 to 255.
    The result is multiplied by 2 to the power of `stops`.
    """
    height, width = base.shape[:2]
    tables = np.minimum(gain.tables(headroom) * 2.0**stops, _LARGEST).astype(np.float32)
    offsets = np.clip(gain.offsets() * [1, 2.0**stops], -_LARGEST, _LARGEST).astype(np.float32)
    shape = height, width, 1 if base.shape[2] == codes.shape[2] == len(tables) == 1 else 3
    light, matrix = profile.light_table, affine(conversion(profile.primaries, primaries))
    full_size = codes.shape[:2] == (height, width)
    if (
        base.shape == codes.shape == (height, width, 3)
        and primaries == profile.primaries
        and are_codes(base)
        and are_codes(codes)
    ):
        by_code = np.resize(tables[:, :: (tables.shape[1] - 1) // 255], (3, 256)), np.resize(offsets, (3, 2))
        return MappedRows(shape, lambda a, b, out: pointwise.amplify_codes(base[a:b], codes[a:b], light, *by_code, out))
    small = None if full_size else planes_of(codes)
    ratios = len(codes) / height, codes.shape[1] / width

    def render(top: int, bottom: int, out: Floats) -> None:
        planes = pointwise.translate(base[top:bottom], light) if are_codes(base) else planes_of(base[top:bottom])
        if len(planes) == 3 and primaries != profile.primaries:
            planes = pointwise.mix(planes, matrix)
        if small is None:
            maps = list(planes_of(codes[top:bottom]))
        else:
            maps = [interpolate(plane, ratios, top, bottom, width) for plane in small]
        gains = [
            pointwise.look_up(maps[c % len(maps)], tables[c % len(tables)], 0, 255)
            for c in range(max(len(maps), len(tables)))
        ]
        pointwise.amplify(planes, gains[0][None] if len(gains) == 1 else np.array(gains), offsets, out)

    return MappedRows(shape, render)


def with_descending_map(
    base: Opened,
    read_map: Callable[[], Bytes | Floats],
    gain: StandardGain,
    primaries: Primaries | None,
    parameters: GainMapParameters,
    headroom: float | None,
) -> Opened:
    """Adds a map from an HDR base down to SDR. `read_map` gives its upright codes.

    The gain applies in `primaries`, or with None in the base's.
    """

    def decode() -> HdrImage:
        image = base.decode()
        if headroom is None or headroom >= gain.base_headroom:
            return image
        pixels, own = np.atleast_3d(image.pixels), IccProfile(image.primaries)
        shown = apply_map(pixels, own, read_map(), gain, primaries or image.primaries, headroom).whole()
        return with_pixels(image, pixels=shown, primaries=primaries or image.primaries).to_primaries(image.primaries)

    return Opened(replace(base.info, screen_map=parameters), decode, lambda: rounded_codes(read_map()))


def rounded_codes(codes: Bytes | Floats) -> Bytes:
    return np.asarray(codes if codes.dtype == np.uint8 else np.rint(codes), np.uint8)


def are_codes(pixels: Bytes | Floats) -> TypeGuard[Bytes]:
    return bool(pixels.dtype == np.uint8)


def planes_of(pixels: Bytes | Floats) -> Floats:
    return (
        pointwise.unpack(pixels) if are_codes(pixels) else np.ascontiguousarray(np.moveaxis(pixels, 2, 0), np.float32)
    )
