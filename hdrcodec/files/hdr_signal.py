"""Fits an image to PQ or HLG, for the formats that hold a signal for HDR screens."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour import transfer as curves
from hdrcodec.core.colour.cicp import HDR_TRANSFERS, PRIMARIES_BY_CODE
from hdrcodec.core.colour.primaries import Primaries, luminance_weights
from hdrcodec.core.errors import warn
from hdrcodec.core.image import HdrImage
from hdrcodec.core.planes import finite_pixels
from hdrcodec.core.threads import over_strips
from hdrcodec.files.colour_encoding import Tags, resolve_tags
from hdrcodec.files.handler import ReadOptions
from hdrcodec.files.samples import without_negatives

SIGNAL_PRIMARIES = ("rec709", "p3", "rec2020")
PEAK_NITS = {"pq": 10_000, "hlg": 1000}


@dataclass(frozen=True)
class HdrSignal:
    transfer: str = "pq"
    primaries: Primaries | None = None  # None for the image's own if they serve, and otherwise Rec.2020
    quality: float | None = None  # None for nearly lossless

    def fit(self, image: HdrImage) -> "FittedSignal":
        pixels = finite_pixels(image.pixels)
        # Players take HLG for Rec.2020, whose luminance its display curve is defined on.
        keeps_own = self.transfer == "pq" and image.primaries in SIGNAL_PRIMARIES and pixels.min() >= 0
        primaries = self.primaries or (image.primaries if keeps_own else "rec2020")
        pixels = np.atleast_3d(HdrImage(pixels, image.primaries).to_primaries(primaries).pixels)
        return FittedSignal(without_negatives(pixels, self.transfer.upper()), primaries, self.transfer)


@dataclass(frozen=True)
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
            codes[top:bottom] = np.rint(np.minimum(signal, 1) * ((1 << bits) - 1))
            return int((excess.max(axis=2) > 1.0001).sum())

        counts: list[int] = over_strips(fill, height, width)
        if bright := sum(counts):
            name, peak = self.transfer.upper(), PEAK_NITS[self.transfer]
            warn(f"{name} ends at {peak:,} cd/m2, so {bright} brighter pixels were clipped; EXR keeps them")
        return codes

    def within_range(self) -> Floats:
        """The linear light after clipping to the signal's range and rounding to 16-bit codes."""
        encoding = resolve_tags(Tags(self.transfer, self.primaries), ReadOptions(), channels=self.light.shape[2])
        return encoding.light(self.codes(16), 16)

    def _signal(self, light: Floats) -> tuple[Doubles, Doubles]:
        """The signal, and values that pass 1 where it is clipped."""
        if self.transfer == "pq":
            return curves.linear_to_pq(light), light / np.float64(curves.PQ_PEAK)
        signal = curves.linear_to_hlg(light, luminance_weights(self.primaries) if light.shape[2] == 3 else np.ones(1))
        return signal, signal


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
