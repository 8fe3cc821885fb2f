"""The generated base of a gain-map file: the scene divided by the decoded map."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.icc import SIGNALS
from hdrcodec.core.colour.logspace import ERROR_SPREAD, TO_YCC, affine, luma, stored_ycc
from hdrcodec.core.colour.primaries import luminance_weights
from hdrcodec.core.colour.transfer import linear_to_srgb, srgb_to_linear
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.kernels.resample import interpolate
from hdrcodec.core.metadata.gain_map import MAP_SIGNALS, ChannelGain
from hdrcodec.core.planes import block_means
from hdrcodec.core.rows import ArrayRows
from hdrcodec.files.jpeg.quantisation import ErrorWeights
from hdrcodec.methods.base.coding import LEAST_GREY_SHARE, RenderedBase, bright_emphasis, chroma_leaks
from hdrcodec.methods.gainmap.applying import are_codes, planes_of
from hdrcodec.methods.gainmap.target import GainTarget

_CODES = (255 * linear_to_srgb(np.linspace(0, 1, 8193))).astype(np.float32)
_LIGHT_PER_CODE = np.gradient(srgb_to_linear(SIGNALS)).astype(np.float32)


@frozen
class DividedBase(RenderedBase):
    """Dividing by the decoded map, not the ideal one, cancels the map's coding errors."""

    target: GainTarget
    map_codes: Bytes | Floats  # from 0 to 255
    gain: ChannelGain

    @property
    def shape(self) -> tuple[int, int, int]:
        return ArrayRows(self.target.pixels).shape

    def rows(self, top: int, bottom: int) -> Floats:
        """Unrounded Y, Cb and Cr codes."""
        return stored_ycc(self._codes(self.target.planes(self.target.pixels[top:bottom]), self._per_gain(top, bottom)))

    def _codes(self, planes: Floats, per_gain: Floats) -> Floats:
        offset = self.gain.base_offset
        light = planes + np.float32(offset / self.target.shown_toe)
        light *= per_gain
        return pointwise.look_up(light, _CODES, offset, 1 + offset)

    def error_weights(self) -> ErrorWeights:
        height, width, _ = self.target.pixels.shape

        def at(rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Floats:
            planes = self.target.planes(self.target.pixels[rows].take(columns, axis=1))
            codes = self.map_codes[rows * len(self.map_codes) // height]
            codes = codes.take(columns * codes.shape[1] // width, axis=1)
            per_gain = self._per_gain_of(codes)
            size = np.minimum(
                pointwise.look_up(self._codes(planes, per_gain), _LIGHT_PER_CODE, 0, 255) / per_gain, 1e15
            )
            luminance = np.clip(luma(planes), 0, 1e15)
            weights = self.target.visibility(planes + np.float32(LEAST_GREY_SHARE) * (luminance - planes))
            weights *= np.square(size * bright_emphasis(pointwise.log1p(luminance)))
            if len(weights) == 1:
                return weights
            of_luminance = pointwise.mix(size / (size.sum(axis=0) + np.float32(1e-30)), to_luminance)
            return np.concatenate([pointwise.mix(weights, ERROR_SPREAD), of_luminance * of_luminance[0]])

        to_luminance = affine(np.linalg.inv(TO_YCC).T * luminance_weights(self.target.primaries))
        blocks = block_means(at, height, width)
        return ErrorWeights(blocks) if len(blocks) == 1 else ErrorWeights(blocks[:3], chroma_leaks(blocks[3:]))

    def _per_gain(self, top: int, bottom: int) -> Floats:
        height, width, _ = self.target.pixels.shape
        if self.map_codes.shape[:2] == (height, width):
            return self._per_gain_of(self.map_codes[top:bottom])
        ratios = len(self.map_codes) / height, self.map_codes.shape[1] / width
        codes = np.array([interpolate(plane, ratios, top, bottom, width) for plane in self._map])
        return pointwise.look_up(codes, self._table, 0, 255)

    def _per_gain_of(self, codes: Bytes | Floats) -> Floats:
        if are_codes(codes):
            return pointwise.translate(codes, self._table[::8].copy())
        return pointwise.look_up(planes_of(codes), self._table, 0, 255)

    @cached_property
    def _map(self) -> Floats:
        return planes_of(self.map_codes)

    @cached_property
    def _table(self) -> Floats:
        return np.asarray(self.target.shown_toe / np.exp2(self.gain.stops(MAP_SIGNALS)), np.float32)
