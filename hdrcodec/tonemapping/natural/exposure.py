"""Meters a scene, from a sample of its pixels' norms.

The numbers here and in `curve` were chosen by eye, on the photos of docs/performance.md and on scenes of people,
coloured lights and night, and were checked against the ACES 2.0 rendering and photographers' own SDR pictures.
"""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Doubles
from hdrcodec.core.errors import OptionError

MOST_STOPS = 120
_PLAUSIBLE = (0.5, 50.0)  # a 99.9th percentile in this range means that 1.0 is about white
_HANDOVER_STOPS = 2.5  # this far outside that range, only the meter counts
_METERED_KEY, _METERED_HIGHLIGHTS = 0.16, 4.0
_OPEN_KEY = 0.2
_BLACK_BELOW_BRIGHT = 2.0**-14
_READABLE_SHADOW, _MOST_LIFT = 0.04, 5.0
_BRIGHT_SURROUND = 0.35  # beside highlights, shadows look darker by this power of the highlights' light
_MID_TONES = (0.02, 0.6)  # as shown
_MOST_MID_TONE_GAIN = 1.0  # stops; phones' and Adobe's files give up to about this
ONE_CODE = 1 / 255 / 12.92  # in light, near black


@dataclass(frozen=True)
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
        """All but what is as good as black."""
        return np.asarray(self.norms >= self.bright * _BLACK_BELOW_BRIGHT)

    def textured_percentiles(self, *shares: float) -> list[float]:
        """Flat areas count for little, because a plain backdrop has nothing to show."""
        norms, weights = self._by_texture
        return [float(norms[np.searchsorted(weights, share / 100 * weights[-1])]) for share in shares]

    @cached_property
    def _by_texture(self) -> tuple[Doubles, Doubles]:
        logs = np.log(self.norms + self.bright * _BLACK_BELOW_BRIGHT + 1e-300)
        slopes = sum(np.abs(np.diff(logs, axis=axis, append=logs.take([-1], axis))) for axis in (0, 1))
        norms, weights = self.norms[self.lit], np.minimum(slopes, 0.1)[self.lit] + 1e-4
        order = np.argsort(norms)
        return norms[order], np.cumsum(weights[order])


def auto_exposure(tones: Tones) -> float:
    """In stops. Data on a plausible scale keeps its brightness, other data is metered, and between them it is a mix."""
    if not tones.bright:
        return 0.0
    lit = tones.norms[tones.lit]
    metered = np.log2(_METERED_KEY) - np.log2(lit).mean()
    metered -= 0.6 * max(np.log2(np.percentile(lit, 99) / _METERED_HIGHLIGHTS) + metered, 0)
    top = max(float(np.percentile(tones.norms, 99.9)), tones.bright)
    outside = max(np.log2(_PLAUSIBLE[0] / top), np.log2(top / _PLAUSIBLE[1]))
    return float(np.clip(np.clip(outside / _HANDOVER_STOPS, 0, 1) * metered, -MOST_STOPS, MOST_STOPS))


def opening(tones: Tones, stops: float) -> float:
    """Up to one stop more for a scene that is dim at this exposure."""
    if not tones.bright:
        return 0.0
    return float(np.clip(np.log2(_OPEN_KEY) - np.log2(tones.norms[tones.lit]).mean() - stops, 0, 1))


def shadow_lift(tones: Tones, stops: float) -> float:
    """How many stops the shadows need to be read at this exposure, short of greying black or showing noise."""
    if not tones.bright:
        return 0.0
    shadows, highlights = tones.textured_percentiles(20, 90)
    readable = _READABLE_SHADOW * np.clip(highlights * 2**stops, 1, 8) ** _BRIGHT_SURROUND
    lift, scale = 0.6 * np.log2(readable / shadows / 2**stops), 2**stops / ONE_CODE
    black, dark = tones.norms[~tones.lit], tones.lit & (tones.norms <= shadows)
    if black.size > 0.005 * tones.norms.size and black.any():
        lift = min(lift, np.log2(2.2 / (black.mean() * scale)))
    if noise := float(np.median(np.abs(tones.norms - tones.beside)[dark])):
        lift = min(lift, np.log2(4 / (noise * scale)))
    return float(np.clip(lift, 0, _MOST_LIFT))


def chosen_stops(exposure: object) -> float | None:
    """Checks a caller's `exposure`. None stands for "auto"."""
    if isinstance(exposure, str) and exposure == "auto":
        return None
    if isinstance(exposure, bool) or not isinstance(exposure, Real) or not abs(float(exposure)) <= MOST_STOPS:
        raise OptionError(f'exposure must be "auto" or from -{MOST_STOPS} to {MOST_STOPS} stops, not {exposure!r}')
    return float(exposure)


def buried_share(tones: Tones, below: float) -> float:
    """The share of the scene that is clean, textured, within four stops of each other, and darker than `below`.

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
