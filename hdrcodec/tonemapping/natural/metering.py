"""Meters a scene, from a sample of its pixels' norms.

Every measure here depends only on ratios between pixels. The scene's scale enters in one place, `auto_exposure`.

The numbers here and in `curve` were chosen by eye, on the photos of docs/performance.md and on scenes of people,
coloured lights and night, and were checked against exposure fusion, the ACES 2.0 rendering and photographers' own
SDR pictures.
"""

from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Doubles
from hdrcodec.core.errors import OptionError
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels.resample import box_reduce

MOST_STOPS = 120
_METERED_KEY, _OPEN_KEY = 0.16, 0.2
_BRIGHTEST_KEYS = (0.26, 0.38)  # of a scene with bright highlights, and of a high-key one
_DIMMEST_HIGHLIGHTS, _BRIGHT_HIGHLIGHTS, _BRIGHTEST_HIGHLIGHTS = 0.33, 1.8, 4.0  # at the 97th percentile
_ORDINARY_STOPS, _WIDE_STOPS = 5.8, 7.3  # of range
OPEN_SHADOWS = 0.033  # a wide scene's 20th percentile is shown at about this
_BACKLIT_SUBJECT = 0.06
_MOST_NOISE_CODES, _MOST_BLACK_CODES = 12.0, 1.5
_BLACK_BELOW_BRIGHT, DEEPEST_SHADOWS = 2.0**-14, 2.0**-20
_MID_TONES = (0.02, 0.6)  # as shown
_MOST_MID_TONE_GAIN = 1.0  # stops; phones' and Adobe's files give up to about this
ONE_CODE = 1 / 255 / 12.92  # in light, near black


@frozen
class Tones:
    """A sample of a scene, as each pixel's norm and the norm of the pixel beside it."""

    norms: Doubles
    beside: Doubles

    @cached_property
    def bright(self) -> float:
        """The 99th percentile, or that of what is not black if nearly everything is."""
        some = self.norms[self.norms > self.norms.max() * 2.0**-40]
        if not some.size:
            return 0.0
        return float(np.percentile(self.norms if some.size > 0.03 * self.norms.size else some, 99))

    @cached_property
    def lit(self) -> NDArray[np.bool_]:
        """All but what is as good as black. A subject is not, however far below a window it lies."""
        has_dark_subject = buried_fraction(self, self.bright * _BLACK_BELOW_BRIGHT) > 0.1
        return np.asarray(self.norms >= self.bright * (DEEPEST_SHADOWS if has_dark_subject else _BLACK_BELOW_BRIGHT))

    def stops_at(self, percentile: float) -> float:
        """The base-2 logarithm of that percentile of the lit pixels."""
        return float(self._sorted_stops[round(percentile / 100 * (len(self._sorted_stops) - 1))])

    @cached_property
    def key(self) -> float:
        """The mean base-2 logarithm of the lit pixels."""
        return float(self._sorted_stops.mean())

    @cached_property
    def shadow_percentile(self) -> float:
        """The 20th, or a higher one if the darkest part is a plain backdrop, which has nothing to show."""
        slopes = np.minimum(_slopes(self._logs), 0.015)[self.lit] + 5e-5
        texture = np.cumsum(slopes[np.argsort(self.norms[self.lit])])
        return float(np.clip(100 * np.searchsorted(texture, 0.15 * texture[-1]) / len(texture), 20, 90))

    @cached_property
    def dark_texture(self) -> float:
        """The typical contrast in the darker half, in natural-log units, at a scale too coarse to be noise."""
        logs = box_reduce(self._logs[..., None].astype(np.float32), 4)[..., 0].astype(np.float64)
        return float(np.median(_slopes(logs)[logs <= np.median(logs)]))

    @cached_property
    def night(self) -> float:
        """From 0 to 1. A night is mostly at its dark end, with a few small lights far above everything else."""
        shadows, median, highlights = map(self.stops_at, (20, 50, 90))
        small_lights = _ramp(self.stops_at(99.9) - self.stops_at(97), 2.3, 4.0)
        return small_lights * _ramp((highlights - median) - (median - shadows), 0.7, 2.7)

    @cached_property
    def backlit(self) -> float:
        """From 0 to 1, as half of the scene comes to lie at its bright end. What is dark is then the subject."""
        return 1 - _ramp(self.stops_at(95) - self.stops_at(55), 0.7, 2.2)

    @cached_property
    def range(self) -> float:
        """In stops, from the shadows to the highlights. The last few percent are small, so they count for less."""
        highlights = self.stops_at(97)
        return highlights - self.stops_at(self.shadow_percentile) + 0.25 * (self.stops_at(99.9) - highlights)

    @cached_property
    def wideness(self) -> float:
        """From 0, for a scene that one exposure can show, to 1, for one with large parts at both ends of its range."""
        return _ramp(self.range, _ORDINARY_STOPS, _WIDE_STOPS) * (1 - 0.75 * self.night) * (1 - self.on_black)

    @cached_property
    def on_black(self) -> float:
        """From 0 to 1, as more of the scene is black. Its range is then mostly that of glows fading out."""
        return _ramp(1 - float(self.lit.mean()), 0.2, 0.45)

    @cached_property
    def _logs(self) -> Doubles:
        return np.asarray(np.log(self.norms + self.norms[self.lit].min() + 1e-300), np.float64)

    @cached_property
    def _sorted_stops(self) -> Doubles:
        return np.log2(np.maximum(np.sort(self.norms[self.lit]), 1e-300))


def auto_exposure(tones: Tones) -> float:
    """In stops: 0 if the scene's own scale gives a plausible picture, and otherwise the nearest exposure that does.

    The two limits move with the scene's scale, so a brighter copy of a scene is never shown darker.
    """
    if not tones.bright:
        return 0.0
    highlights = tones.stops_at(max(100 - 3 / float(tones.lit.mean()), 85))  # the brightest 3%, counting black too
    most = np.clip(np.log2(_BRIGHT_HIGHLIGHTS) - highlights, *(np.log2(_BRIGHTEST_KEYS) - tones.key))
    most -= 0.7 * max(highlights + most - np.log2(_BRIGHTEST_HIGHLIGHTS), 0) + 1.5 * tones.night
    # A subject against a bright sky is not darkened for the sky's sake.
    for_subject = min(np.log2(_BACKLIT_SUBJECT) - tones.stops_at(10), np.log2(_BRIGHTEST_HIGHLIGHTS) - highlights)
    most += tones.backlit * max(for_subject - most, 0)
    least = max(np.log2(_DIMMEST_HIGHLIGHTS) - highlights, -tones.stops_at(99.9))
    least = min(least, np.log2(_METERED_KEY) - tones.key, most)
    return float(np.clip(np.clip(0, least, most), -MOST_STOPS, MOST_STOPS))


def opening(tones: Tones, stops: float) -> float:
    """Up to one stop more for a scene that is dim at this exposure."""
    return float(np.clip(np.log2(_OPEN_KEY) - tones.key - stops, 0, 1)) if tones.bright else 0.0


def open_shadows(tones: Tones) -> float:
    """How bright a wide scene's shadows can be shown, short of showing their noise or greying what is black."""
    shadows = 2 ** tones.stops_at(tones.shadow_percentile)
    # Where most of a scene is at one end or the other, the dark part is kept darker, or the picture looks flat.
    # If it has little to show, as a wall or a silhouette has, lifting it would only turn it grey.
    is_split = _ramp(tones.stops_at(80) - tones.stops_at(20), 3.5, 6)
    shown = OPEN_SHADOWS * 2 ** -(is_split * np.interp(tones.dark_texture, [0.025, 0.09], [1.7, 0.5]))
    shown *= (_BACKLIT_SUBJECT / shown) ** tones.backlit
    black, dark = tones.norms[~tones.lit & (tones.norms < shadows / 32)], tones.lit & (tones.norms <= 1.001 * shadows)
    if black.size > 0.005 * tones.norms.size and black.any():
        shown = min(shown, _MOST_BLACK_CODES * ONE_CODE * shadows / black.mean())
    if noise := float(np.median(np.abs(tones.norms - tones.beside)[dark])) / shadows:
        # By the slope of sRGB, relative noise n in a tone t spans about 112 * n * t ** (1 / 2.4) codes.
        shown = min(shown, (_MOST_NOISE_CODES / (112 * noise)) ** 2.4)
    return float(max(shown, OPEN_SHADOWS / 8))


def chosen_stops(exposure: object) -> float | None:
    """Checks a caller's `exposure`. None stands for "auto"."""
    if isinstance(exposure, str) and exposure == "auto":
        return None
    if isinstance(exposure, bool) or not isinstance(exposure, Real) or not abs(float(exposure)) <= MOST_STOPS:
        raise OptionError(f'exposure must be "auto" or from -{MOST_STOPS} to {MOST_STOPS} stops, not {exposure!r}')
    return float(exposure)


def buried_fraction(tones: Tones, below: float) -> float:
    """The fraction of the scene that is clean, textured, within four stops of each other, and darker than `below`.

    That is a subject in the dark. Noise is not clean, a backdrop has no texture, and the tail of a glow is spread out.
    """
    dark = (tones.norms < below) & (tones.norms > 0)
    norms = tones.norms[dark]
    if not norms.size:
        return 0.0
    stops = np.log2(norms)
    counts = np.convolve(np.bincount((stops - stops.min()).astype(np.intp)), np.ones(4))
    crowded = np.abs(stops - stops.min() - np.argmax(counts) + 1) <= 2
    contrast = np.median(np.abs(tones.beside[dark][crowded] / norms[crowded] - 1))
    return float(counts.max() / tones.norms.size) if 0.003 < contrast < 0.15 else 0.0


def exposure_beside(shown: Doubles, scene: Doubles, slack: float = 0.0) -> float:
    """The stops nearest to 0 at which an HDR screen shows a scene's mid-tones a little brighter than its base does.

    They may be up to `slack` stops darker.
    """
    middle = (shown > _MID_TONES[0]) & (shown < _MID_TONES[1]) & (scene > 0)
    middle = middle if middle.any() else (shown > 0) & (scene > 0)
    if not middle.any():
        return 0.0
    equal = float(np.median(np.log2(shown[middle]) - np.log2(scene[middle])))
    return float(np.clip(np.clip(0, equal - slack, equal + _MOST_MID_TONE_GAIN), -MOST_STOPS, MOST_STOPS))


def parse_exposure(text: str) -> float | str:
    """A word that is no number is left for `chosen_stops` to judge."""
    try:
        return float(text)
    except ValueError:
        return text.lower()


def _slopes(plane: Doubles) -> Doubles:
    """The mean size of the steps to each pixel's right and lower neighbours."""
    across, down = (np.abs(np.diff(plane, axis=axis, append=plane.take([-1], axis))) for axis in (1, 0))
    return np.asarray((across + down) / 2, np.float64)


def _ramp(value: float, start: float, stop: float) -> float:
    return float(np.clip((value - start) / (stop - start), 0, 1))
