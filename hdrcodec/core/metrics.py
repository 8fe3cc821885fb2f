"""How far one HDR image is from another."""

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour.logspace import PU21_NITS, pu21
from hdrcodec.core.colour.primaries import luminance_weights
from hdrcodec.core.colour.transfer import SDR_WHITE_NITS
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage
from hdrcodec.core.planes import finite_pixels, sample_step
from hdrcodec.core.threads import over_strips

_FLOOR_BELOW_MEDIAN = 1e-4
_FLOOR_BELOW_KEY = 2.0**-8  # keeps noise around zero from counting as many stops


@frozen
class Comparison:
    pu21_psnr: float  # in dB; infinite if nothing visible differs
    pu21_exposure: float  # what both images were multiplied by for that figure
    rms_stops: float  # of luminance
    max_stops: float
    light_error: float  # relative error of the summed luminance
    max_error: float  # of any sample of any channel, on the images' own scale; infinite if only one of a pair is finite
    max_relative_error: float  # relative to the original's magnitude, or to `_FLOOR_BELOW_MEDIAN` times its median
    worst_at: tuple[int, int, int]  # x, y and channel of `max_error` for integers, else of `max_relative_error`


class Pair:
    """Two images of one size, in the first one's primaries."""

    def __init__(self, original: HdrImage, other: HdrImage) -> None:
        if original.pixels.shape != other.pixels.shape:
            raise HdrCodecError(f"cannot compare {_shape(other)} with an original of {_shape(original)}")
        self.primaries = original.primaries
        self._is_integer = original.integer
        self._unrepaired = [np.atleast_3d(image.to_primaries(original.primaries).pixels) for image in (original, other)]
        self.original, self.other = map(finite_pixels, self._unrepaired)
        if original.alpha is not None and other.alpha is not None:  # alpha affects only the worst sample
            alphas = original.alpha, other.alpha
            self._unrepaired = [np.dstack(pair) for pair in zip(self._unrepaired, alphas, strict=True)]
        self._weights = luminance_weights(original.primaries) if original.pixels.ndim == 3 else np.ones(1)
        self._floor = _FLOOR_BELOW_MEDIAN * float(np.median(np.abs(self.original)))
        step = sample_step(*self.original.shape[:2])
        sample = self._luminance(self.original[::step, ::step])
        lit = sample[sample > 0]
        self.key = float(np.exp(np.log(lit).mean())) if lit.size else 1.0
        nits = lit * SDR_WHITE_NITS
        # PU21 is blind outside its range, where it would call any two images equal.
        self.exposure = 0.18 / self.key if ((nits < PU21_NITS[0]) | (nits > PU21_NITS[1])).sum() > lit.size / 2 else 1.0

    def stops(self, rows: slice = slice(None)) -> Doubles:
        floor = self.key * _FLOOR_BELOW_KEY
        wanted, found = (np.maximum(self._luminance(pixels[rows]), floor) for pixels in (self.original, self.other))
        return np.asarray(np.log2(found / wanted), np.float64)

    def compare(self) -> Comparison:
        strips = np.array(over_strips(self._measure, *self.original.shape[:2]))
        visible, stops, light, excess, _ = strips.sum(axis=0)
        psnr = 10 * np.log10(256**2 * self.original.size / visible) if visible else np.inf
        light_error = abs(excess) / light if light else np.inf if excess else 0.0
        rms = np.sqrt(stops / self.original[..., 0].size)
        max_stops = float(strips[:, 4].max())
        return Comparison(float(psnr), self.exposure, float(rms), max_stops, float(light_error), *self._worst_sample())

    def errors_at(self, x: int, y: int, channel: int) -> tuple[float, float]:
        """The absolute and the relative error of one sample."""
        absolute, relative = (float(each[0, x, channel]) for each in self._errors(y, y + 1))
        return absolute, relative

    def _errors(self, top: int, bottom: int) -> tuple[Doubles, Doubles]:
        with np.errstate(all="ignore"):
            wanted, found = (pixels[top:bottom].astype(np.float64) for pixels in self._unrepaired)
            is_same = (wanted == found) | (np.isnan(wanted) & np.isnan(found))
            errors = np.where(is_same, 0, np.abs(found - wanted))
            relative = np.where(is_same, 0, errors / np.maximum(np.abs(wanted), self._floor))
        errors[np.isnan(errors)], relative[np.isnan(relative)] = np.inf, np.inf
        return errors, relative

    def _worst_sample(self) -> tuple[float, float, tuple[int, int, int]]:
        height, width, _ = self.original.shape

        def worst(top: int, bottom: int) -> tuple[float, float, tuple[int, int, int]]:
            errors, relative = self._errors(top, bottom)
            y, x, channel = np.unravel_index(np.argmax(errors if self._is_integer else relative), errors.shape)
            return float(errors.max()), float(relative.max()), (int(x), top + int(y), int(channel))

        errors, relative, places = zip(*over_strips(worst, height, width), strict=True)
        return max(errors), max(relative), places[int(np.argmax(errors if self._is_integer else relative))]

    def _measure(self, top: int, bottom: int) -> list[float]:
        pair = self.original[top:bottom], self.other[top:bottom]
        wanted, found = (pu21(pixels * np.float64(self.exposure * SDR_WHITE_NITS)) for pixels in pair)
        stops = np.abs(self.stops(slice(top, bottom)))
        before, after = (self._luminance(pixels) for pixels in pair)
        light = np.abs(before).sum(), (after - before).sum()
        return [np.square(wanted - found).sum(), np.square(stops).sum(), *light, stops.max()]

    def _luminance(self, pixels: Floats) -> Doubles:
        return np.asarray(np.einsum("...c,c->...", pixels, self._weights), np.float64)


def _shape(image: HdrImage) -> str:
    return f"{image.pixels.shape[1]}x{image.pixels.shape[0]} {'grey' if image.pixels.ndim == 2 else 'colour'}"
