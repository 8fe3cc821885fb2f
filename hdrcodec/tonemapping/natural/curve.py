"""The global tone curve: from the log of a grey's exposed light to how bright it is shown, from 0 to 1."""

from dataclasses import dataclass

import numpy as np

from hdrcodec.core.arrays import Doubles
from hdrcodec.core.colour.transfer import srgb_to_linear

_POINTS = 768
_DARKEST = np.log(2e-6)
_LEAST_PEAK = np.log(2.5)  # a scene without highlights is not stretched to white
WHITE_CODE = 248  # of the brightest grey; the codes above are for the largest channel of coloured lights
SHOWN_WHITE = float(srgb_to_linear(WHITE_CODE / 255))
_TOE_STOPS, _TOE_CENTRE = 0.7, 0.025  # light straight from a scene looks flat unless its darkest tones are deepened
_LOWEST_KNEE, _KNEE_UNDER_LIGHTS = 0.08, 0.5
# The contrast that the shoulder leaves: to suns, to lights that a screen can show, and where many pixels lie.
# With less, JPEG's errors in a light are magnified into sparkle when it is expanded.
_SUN_CONTRAST, _LIGHT_CONTRAST, _CROWDED_CONTRAST = 0.012, 0.09, 0.25
_BRIGHTEST_LIGHT = np.log(40)
_MOST_GIVEN_BACK = 0.08


@dataclass(frozen=True)
class GlobalCurve:
    levels: Doubles  # evenly spaced, up to the scene's peak
    shown: Doubles
    straight: Doubles  # what they would be shown at without the shoulder

    def __call__(self, levels: Doubles) -> Doubles:
        """Below its first level, it is in proportion to the light."""
        logs = np.interp(levels, self.levels, np.log(self.shown)) + np.minimum(levels - self.levels[0], 0)
        return np.asarray(np.exp(logs), np.float64)


def own_curve(sample: Doubles, peak: float, lift: float, *, with_toe: bool) -> GlobalCurve:
    """Mid-tones as they are, shadows raised by `lift` stops, and highlights rolled off. `sample` holds lit levels."""
    levels = _even_levels(max(peak, _LEAST_PEAK))
    width = max(1.5, 1.1 * lift) * np.log(2)
    logs = levels + lift * np.log(2) * _below(2 * (levels - np.log(0.25)) / width + 2.6)
    if with_toe:
        logs -= _TOE_STOPS * np.log(2) * _below(1.6 * (logs - np.log(_TOE_CENTRE)))
    return _rolled_off(levels, logs, sample, sharpness=2.5)


def curve_towards(sample: Doubles, peak: float, wanted: Doubles) -> GlobalCurve:
    """The curve that gives `sample` the histogram of another picture, whose pixels are shown at `wanted`."""
    levels = _even_levels(max(peak, float(sample.max())) + 0.01)
    logs = levels + matching_shift(sample, np.log(np.maximum(wanted, 1e-4)), levels, smoothing=0.25)
    # Where the other picture is clipped, ours must still tell levels apart.
    rises = np.clip(np.diff(logs), *np.multiply((0.12, 2), levels[1] - levels[0]))
    kept = np.cumsum([0, *rises])
    kept += np.median(np.interp(sample, levels, logs - kept))
    # The shoulder darkens a picture that already has one, so that is given back.
    rolled = _rolled_off(levels, kept, sample, sharpness=6)
    lost = 2.2 * np.log(np.mean(np.maximum(wanted, 1e-4) ** (1 / 2.2)) / np.mean(rolled(sample) ** (1 / 2.2)))
    return _rolled_off(levels, kept + np.clip(1.5 * lost, 0, _MOST_GIVEN_BACK), sample, sharpness=6)


def matching_shift(sample: Doubles, other: Doubles, levels: Doubles, smoothing: float) -> Doubles:
    """What to add at each of these even levels for `sample` to have about the histogram of `other`."""
    ranks = np.linspace(0.0005, 0.9995, 200)
    ours, theirs = (np.sort(values, axis=None)[(ranks * values.size).astype(np.intp)] for values in (sample, other))
    return _blurred(np.interp(levels, ours, theirs - ours), smoothing / (levels[1] - levels[0]))


def _even_levels(peak: float) -> Doubles:
    return np.linspace(min(_DARKEST, peak - 8), peak, _POINTS)


def _rolled_off(levels: Doubles, logs: Doubles, sample: Doubles, sharpness: float) -> GlobalCurve:
    """`logs` with a shoulder that starts as late as it can and still ends at white.

    A large bright area, such as a sky, keeps more contrast, and so starts the shoulder sooner.
    """
    step = levels[1] - levels[0]
    counts = np.bincount(np.clip((sample - levels[0]) / step, 0, _POINTS - 2).astype(np.intp), minlength=_POINTS - 1)
    crowding = np.cbrt(_blurred(counts / (sample.size * step), 0.4 / step).clip(0, 1))
    is_light = _below(2 * (levels[1:] - _BRIGHTEST_LIGHT))
    floor = _SUN_CONTRAST + _LIGHT_CONTRAST * is_light + _CROWDED_CONTRAST * crowding

    # A scene with lights starts its shoulder early enough for them to turn white gradually.
    highest = np.log(_KNEE_UNDER_LIGHTS) + 0.7 * max(np.log(16) - logs[-1], 0)

    def rolled(knee: float) -> Doubles:
        # Once the knee is as low or as high as it may go, it is the contrast above it that changes.
        held = float(np.clip(knee, np.log(_LOWEST_KNEE), highest))
        straight = _below(sharpness * (logs[1:] - held))
        rises = straight * np.maximum(np.diff(logs), floor * step * np.exp(min(knee - held, 0)))
        rises += (1 - straight) * np.minimum(floor * np.exp(knee - held), 1) * step
        return np.asarray(np.cumsum(np.append(logs[0], rises)), np.float64)

    low, high = -12.0, 3.0
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (low, middle) if rolled(middle)[-1] > np.log(SHOWN_WHITE) else (middle, high)
    return GlobalCurve(levels, np.exp(rolled(low)), np.exp(np.minimum(logs, 80)))


def _blurred(values: Doubles, sigma: float) -> Doubles:
    reach = int(min(3 * sigma, len(values))) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.convolve(np.pad(values, reach, "edge"), kernel / kernel.sum(), "valid")


def _below(distances: Doubles) -> Doubles:
    """A smooth step from 1, well below 0, to 0 above it."""
    return np.asarray(1 / (1 + np.exp(np.minimum(distances, 50))), np.float64)
