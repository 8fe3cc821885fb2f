"""The tone curve between the range-compressed plane and the base's luma."""

from functools import cached_property

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels.pointwise import look_up

SEGMENTS = 64
_STEPS_PER_OCTAVE = 16
_BINS = 512
_TABLE_ENTRIES = 8192
_LEAST_SPAN = 0.01  # gives a constant image a curve


@frozen
class ToneCurve:
    """Piecewise linear: codes 0 to 255 are cut into equal segments, which together cover `start` to `stop`."""

    start: float
    stop: float
    widths: bytes  # of each segment, in proportion to 2 ** (width / 16)

    @cached_property
    def _knots(self) -> Doubles:
        edges = np.cumsum([0, *np.exp2(np.frombuffer(self.widths, np.uint8) / _STEPS_PER_OCTAVE)])
        return np.asarray(self.start + edges * ((self.stop - self.start) / edges[-1]), np.float64)

    @cached_property
    def _code_table(self) -> Floats:
        codes = np.linspace(0, 255, len(self._knots))
        return np.interp(np.linspace(self.start, self.stop, _TABLE_ENTRIES), self._knots, codes).astype(np.float32)

    @cached_property
    def _step_table(self) -> Floats:
        rises = np.diff(self._code_table.astype(np.float64))
        return (rises**-1 * (self.stop - self.start) / _TABLE_ENTRIES).astype(np.float32)

    def codes(self, values: Floats) -> Floats:
        return look_up(values, self._code_table, self.start, self.stop)

    def values(self, codes: Floats) -> Floats:
        return look_up(codes, self._knots.astype(np.float32), 0, 255)

    def code_size(self, values: Floats) -> Floats:
        """How much one code spans at these values."""
        return look_up(values, self._step_table, self.start, self.stop)


@frozen(kw_only=True)
class CurveStyle:
    equalisation: float  # the slope follows the histogram to this power; 1/3 gives the least squared error
    smoothing: float  # of the histogram, in natural-log units
    least_slope: float  # as a fraction of the steepest
    most_contrast: float  # codes per natural-log unit; sRGB has about 55 at mid-grey
    most_tilt: float  # how far the slope may lean to bring the mean to `brightness`
    brightness: float = 118.0


def fit_curve(sample: Floats, gains: Floats, span: tuple[float, float], black: float, style: CurveStyle) -> ToneCurve:
    """A curve that holds all of `span`.

    `gains` says how much expansion magnifies each sample's error. `black` is the scene's least light over its typical
    light: only a scene without true black may start above code 0.
    """
    low, high = span
    margin = max(_LEAST_SPAN - (high - low), 0) / 2 + 1e-5 * max(abs(low), abs(high))
    edges = np.linspace(low - margin, high + margin, _BINS + 1)
    centres, width = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    bins = np.clip(((sample - edges[0]) / width).astype(np.intp), 0, _BINS - 1).ravel()
    fractions = np.bincount(bins, minlength=_BINS) / bins.size
    density = _smooth(np.bincount(bins, np.square(gains).ravel(), _BINS).astype(float), style.smoothing / width)
    slopes = np.maximum((density / density.max()) ** style.equalisation, style.least_slope)
    lean = np.tanh(centres - (fractions * centres).sum())
    steepest = style.most_contrast * float(gains.mean()) * width

    def place(tilt: float) -> tuple[float, Doubles]:
        rises = slopes * np.exp(tilt * lean)
        rises *= min(255 / rises.sum(), steepest / (fractions * rises).sum())
        codes = np.cumsum([0, *rises])
        mean = (fractions * (codes[1:] - rises / 2)).sum()
        shift = np.clip(style.brightness - mean, 0, np.clip(255 - codes[-1], 0, style.brightness * black ** (1 / 2.2)))
        return abs(mean + shift - style.brightness) + 20 * abs(tilt), codes + shift

    _, codes = min(map(place, np.linspace(-style.most_tilt, style.most_tilt, 21)), key=lambda placed: placed[0])
    # A scene of low contrast leaves codes unused at the ends; the curve runs on through them.
    edges = np.array([edges[0] - codes[0] * width / steepest, *edges, edges[-1] + (255 - codes[-1]) * width / steepest])
    knots = np.interp(np.linspace(0, 255, SEGMENTS + 1), [-1e-9, *codes, 255 + 1e-9], edges)
    octaves = np.log2(np.diff(knots) / np.diff(knots).min())
    widths = np.minimum(np.round(octaves * _STEPS_PER_OCTAVE), 255).astype(np.uint8)
    return ToneCurve(float(np.float32(knots[0])), float(np.float32(knots[-1])), widths.tobytes())


def black_level(log_sample: Floats) -> float:
    least, typical = np.expm1(np.maximum([log_sample.min(), log_sample.mean()], 0), dtype=np.float64)
    return float(min(least / typical, 1)) if typical > 0 else 0.0


def _smooth(histogram: Doubles, sigma: float) -> Doubles:
    kernel = np.exp(-0.5 * (np.arange(1 - _BINS, _BINS) / sigma) ** 2)
    return np.convolve(histogram, kernel, "valid")
