"""Fits an image to PQ or HLG, for the formats that hold a signal for HDR screens."""

from functools import cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour import transfer as curves
from hdrcodec.core.colour.cicp import HDR_TRANSFERS, PRIMARIES_BY_CODE
from hdrcodec.core.colour.primaries import Primaries, luminance_weights
from hdrcodec.core.errors import warn
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage
from hdrcodec.core.kernels.pointwise import look_up
from hdrcodec.core.planes import channel_ranges, finite_pixels
from hdrcodec.core.rows import ArrayRows
from hdrcodec.core.threads import over_strips
from hdrcodec.files.colour_encoding import Tags, resolve_tags
from hdrcodec.files.handler import ReadOptions
from hdrcodec.files.samples import without_negatives

SIGNAL_PRIMARIES = ("rec709", "p3", "rec2020")
_CLIPPED = 1.0001
PEAK_NITS = {"pq": 10_000, "hlg": 1000}


@frozen
class HdrSignal:
    transfer: str = "pq"
    primaries: Primaries | None = None  # None for the image's own if they serve, and otherwise Rec.2020
    quality: float | None = None  # None for nearly lossless

    def fit(self, image: HdrImage) -> "FittedSignal":
        pixels = finite_pixels(image.pixels)
        # Players take HLG for Rec.2020, whose luminance its display curve is defined on.
        keeps_own = (
            self.transfer == "pq"
            and image.primaries in SIGNAL_PRIMARIES
            and channel_ranges(ArrayRows(pixels))[0].min() >= 0
        )
        primaries = self.primaries or (image.primaries if keeps_own else "rec2020")
        pixels = np.atleast_3d(HdrImage(pixels, image.primaries).to_primaries(primaries).pixels)
        return FittedSignal(without_negatives(pixels, self.transfer.upper()), primaries, self.transfer)


@frozen
class FittedSignal:
    light: Floats  # height x width x channels, never negative
    primaries: Primaries
    transfer: str

    @property
    def code_points(self) -> tuple[int, int]:
        primaries = next(code for code, name in PRIMARIES_BY_CODE.items() if name == self.primaries)
        return primaries, HDR_TRANSFERS[self.transfer]

    def codes(self, bits: int) -> NDArray[np.uint16]:
        """Full-range codes. What the signal cannot hold is clipped, with a warning."""
        codes, (height, width, _) = np.empty(self.light.shape, np.uint16), self.light.shape

        def fill(top: int, bottom: int) -> int:
            signal, excess = self._signal(self.light[top:bottom])
            codes[top:bottom] = np.minimum(signal, 1) * np.float32((1 << bits) - 1) + np.float32(0.5)
            return int((excess.max(axis=2) > _CLIPPED).sum()) if excess.max() > _CLIPPED else 0

        self._warn_of_clipping(sum(over_strips(fill, height, width)))
        return codes

    def within_range(self) -> Floats:
        """The linear light after clipping to the signal's range."""
        if self.transfer == "hlg":  # whose range for a channel depends on the others
            encoding = resolve_tags(Tags(self.transfer, self.primaries), ReadOptions(), channels=self.light.shape[2])
            return encoding.light(self.codes(16), 16)
        if channel_ranges(ArrayRows(self.light))[1].max() <= curves.PQ_PEAK:
            return self.light
        self._warn_of_clipping(int((self.light > _CLIPPED * curves.PQ_PEAK).any(axis=2).sum()))
        return np.minimum(self.light, np.float32(curves.PQ_PEAK))

    def _warn_of_clipping(self, count: int) -> None:
        if count:
            name, peak = self.transfer.upper(), PEAK_NITS[self.transfer]
            warn(f"{name} ends at {peak:,} cd/m2, so {count} brighter pixels were clipped; EXR keeps them")

    def _signal(self, light: Floats) -> tuple[NDArray[Any], NDArray[Any]]:
        """The signal, and values that pass 1 where it is clipped."""
        if self.transfer == "pq":
            share = light / np.float32(curves.PQ_PEAK)
            return look_up(np.sqrt(np.sqrt(share)), _pq_by_fourth_root(), 0, 1), share
        signal = curves.linear_to_hlg(light, luminance_weights(self.primaries) if light.shape[2] == 3 else np.ones(1))
        return signal, signal


@cache
def _pq_by_fourth_root() -> Floats:
    return curves.linear_to_pq(np.linspace(0, 1, 8193) ** 4 * curves.PQ_PEAK).astype(np.float32)


PQ_SIGNAL = HdrSignal()


def content_light_level(light: Floats) -> tuple[float, float]:
    """MaxCLL and MaxFALL in cd/m2 (CTA-861.3): the greatest and the mean of each pixel's brightest channel.

    `light` is a `FittedSignal`'s. What PQ would clip counts as clipped.
    """

    def measure(top: int, bottom: int) -> tuple[float, float]:
        brightest = reduce(np.maximum, np.moveaxis(light[top:bottom], 2, 0)).clip(0, curves.PQ_PEAK)
        return float(brightest.max()), float(brightest.sum(dtype=np.float64))

    height, width, _ = light.shape
    peaks, sums = zip(*over_strips(measure, height, width), strict=True)
    return max(peaks) * curves.SDR_WHITE_NITS, sum(sums) / (height * width) * curves.SDR_WHITE_NITS
