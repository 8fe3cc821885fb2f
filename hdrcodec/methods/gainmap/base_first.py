"""For a given base: the map is the scene divided by that base as it decodes."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes, Doubles, Floats
from hdrcodec.core.colour.icc import SIGNALS, IccProfile
from hdrcodec.core.colour.logspace import ERROR_SPREAD, stored_ycc
from hdrcodec.core.colour.primaries import luminance_weights
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.kernels.resample import box_reduce, interpolate
from hdrcodec.core.metadata.gain_map import ChannelGain
from hdrcodec.core.planes import block_means, sample_step
from hdrcodec.core.threads import over_strips
from hdrcodec.methods.gainmap.target import GainTarget
from hdrcodec.methods.maps.codes import code_functions, fit_codes

_BRIGHT, _SUN_FRACTION = 4, 0.002  # of a block, over the mean; and the light of such blocks, in quadrature, over all
_ROOM_TO_LIFT = 0.3
_MOST_HELD_PIXELS = 2_000_000
_USUAL_OFFSET = 1 / 64  # the usual one: it keeps noise in the base's shadows out of the map


@frozen
class GainsOverBase:
    target: GainTarget
    base: Bytes  # grey or RGB
    log_light: Floats  # ln(light + offset) for each of the base's codes
    scale: int
    gain: ChannelGain
    held: Floats | None = None  # `reduced_logs` of all rows, if the picture is small
    corrections: Floats | None = None  # added to ln(gain), by block of the map

    @property
    def shape(self) -> tuple[int, int, int]:
        height, width, channels = self.target.pixels.shape
        return -(-height // self.scale), -(-width // self.scale), max(channels, self.base.shape[2])

    def rows(self, top: int, bottom: int) -> Floats:
        """The map's unrounded Y, Cb and Cr codes."""
        logs = self.reduced_logs(top, bottom)
        if self.corrections is not None:
            logs += self._in_cells(self.corrections, top, bottom) * self._brightness_in_block(top, bottom)
        return stored_ycc(self._code_functions[0](logs))

    @cached_property
    def block_luminances(self) -> Doubles:
        """Of the target, for each block of the map."""
        return self._luminance(self.target.planes(box_reduce(self.target.pixels, 8 * self.scale)))

    @property
    def has_sun(self) -> bool:
        """Whether a few blocks hold so much of the light that their coding errors may not average out."""
        sizes = np.abs(self.block_luminances)
        return bool(np.sqrt(np.square(sizes[sizes > _BRIGHT * sizes.mean()]).sum()) > _SUN_FRACTION * sizes.sum())

    def luminance_errors(self, decoded: Floats) -> tuple[float, Floats]:
        """The relative error of the total luminance, and the log of the factor that each bright block is short by."""
        side, wanted = 8 * self.scale, self.block_luminances
        found = self._luminance(np.moveaxis(box_reduce(decoded, side), 2, 0)) / self.target.shown_toe
        bright = (wanted > _BRIGHT * np.abs(wanted).mean()) & (found > 0)
        shortfalls = np.log(np.divide(wanted, found, out=np.ones_like(wanted), where=bright)).astype(np.float32)
        return float(abs(found.sum() - wanted.sum()) / max(np.abs(wanted).sum(), 1e-300)), shortfalls

    def corrected(self, shortfalls: Floats) -> "GainsOverBase":
        return replace(self, corrections=shortfalls if self.corrections is None else self.corrections + shortfalls)

    def sensitivity(self) -> Floats:
        """Squared PU21 error per squared code, by block of the map."""
        size_of = self._code_functions[1]

        def at(rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Floats:
            pixels = self.target.pixels[rows * self.scale].take(columns * self.scale, axis=1)
            base = self.base[rows * self.scale].take(columns * self.scale, axis=1)
            planes = self.target.planes(pixels)
            reach = np.minimum(np.maximum(planes, 0) + np.float32(self._offset), 1e15)
            weights = self.target.visibility(planes) * np.square(reach * size_of(self.logs(pixels, base)))
            return pointwise.mix(weights, ERROR_SPREAD) if len(weights) == 3 else weights

        return block_means(at, *self.shape[:2])

    def logs(self, pixels: Floats, base: Bytes) -> Floats:
        """ln(gain), less the logarithm of the HDR offset."""
        planes = self.target.planes(pixels) * np.float32(1 / self._offset)
        return pointwise.log1p(np.maximum(planes, 0)) - pointwise.translate(base, self.log_light)

    def reduced_logs(self, top: int, bottom: int) -> Floats:
        if self.held is not None:
            return self.held[:, top:bottom].copy()
        if self.scale == 1:
            return self.logs(self.target.pixels[top:bottom], self.base[top:bottom])
        # Readers stretch a map to fit, so where `scale` does not divide a side, cells are a little smaller.
        height, width = self.base.shape[:2]
        down, across = (side / (cells * self.scale) for side, cells in zip((height, width), self.shape, strict=False))
        rows = ((np.arange(top * self.scale, bottom * self.scale) + 0.5) * down).astype(np.intp)
        planes = self.logs(self.target.pixels[rows], self.base[rows])
        stretched = (interpolate(plane, (1, across), 0, len(rows), self.shape[1] * self.scale) for plane in planes)
        return np.array([box_reduce(plane, self.scale) for plane in stretched])

    def _brightness_in_block(self, top: int, bottom: int) -> Floats:
        """Up to 1, at a block's mean. Correcting the sky beside a sun as much as the sun would draw a square on it."""
        pixels = box_reduce(self.target.pixels[top * self.scale : bottom * self.scale], self.scale)
        means = np.maximum(self._in_cells(self.block_luminances, top, bottom), 1e-30)
        return np.asarray(np.clip(self._luminance(self.target.planes(pixels)) / means, 0, 1), np.float32)

    def _in_cells(self, blocks: NDArray[Any], top: int, bottom: int) -> NDArray[Any]:
        return blocks[np.arange(top, bottom) // 8].repeat(8, axis=1)[:, : self.shape[1]]

    def _luminance(self, planes: Floats) -> Doubles:
        weights = luminance_weights(self.target.primaries) if len(planes) == 3 else np.ones(1)
        return np.asarray(np.einsum("c,cij->ij", weights, planes), np.float64)

    @property
    def _offset(self) -> float:
        return self.gain.hdr_offset / self.target.shown_toe

    @cached_property
    def _code_functions(self) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]:
        return code_functions(self.gain, float(np.log(self.gain.hdr_offset)))


def gains_over(target: GainTarget, base: Bytes, profile: IccProfile, scale: int) -> GainsOverBase:
    light = profile.linear(SIGNALS)
    step = sample_step(*base.shape[:2])
    # The two offsets are equal, so that a gain of 1 gives the base. They shrink if the scene's shadows are the darker.
    shown = light[base[::step, ::step]].mean(axis=2)
    dark = shown <= np.percentile(shown, 25)
    scene_shadows = np.maximum(target.sample.mean(axis=0)[dark], 0).mean(dtype=np.float64)
    proportion = (scene_shadows + 0.1) / (shown[dark].mean() + 1e-3)
    offset = float(f"{np.clip(proportion * _USUAL_OFFSET * target.shown_toe, 1e-9, _USUAL_OFFSET):.9f}")
    unranged = ChannelGain(0, 1, base_offset=offset, hdr_offset=offset)
    gains = GainsOverBase(target, base, np.log(light + offset).astype(np.float32), scale, unranged)
    if base.shape[0] * base.shape[1] <= _MOST_HELD_PIXELS:
        strips = over_strips(gains.reduced_logs, gains.shape[0], base.shape[1] * scale)
        gains = replace(gains, held=np.concatenate(strips, axis=1))
    most = max(over_strips(lambda a, b: float(gains.reduced_logs(a, b).max()), gains.shape[0], base.shape[1] * scale))
    least, typical = np.percentile(gains.logs(target.pixels[::step, ::step], base[::step, ::step]), [0.01, 50])
    span = min(least, most), typical, most + _ROOM_TO_LIFT
    # This map's errors reach the HDR image, so the top of its range must not be coarse.
    fitted = fit_codes(*((value + np.log(offset)) / np.log(2) for value in span), least_gamma=0.85)
    return replace(gains, gain=replace(fitted, base_offset=offset, hdr_offset=offset))
