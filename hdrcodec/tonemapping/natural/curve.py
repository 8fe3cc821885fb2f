"""The global tone curve: from the log of a grey's exposed light to how bright it is shown, from 0 to 1."""

import numpy as np

from hdrcodec.core.arrays import Doubles
from hdrcodec.core.colour.transfer import srgb_to_linear
from hdrcodec.core.frozen import frozen

_POINTS = 768
_DARKEST = np.log(2e-6)
LEAST_PEAK = np.log(2.5)  # a scene without highlights is not stretched to white
WHITE_CODE = 248  # of the brightest grey; the codes above are for the largest channel of coloured lights
SHOWN_WHITE = float(srgb_to_linear(WHITE_CODE / 255))
_TOE_STOPS, _TOE_CENTRE = 0.7, 0.025  # light straight from a scene looks flat unless its darkest tones are deepened
_LOWEST_KNEE = 0.08
# The contrast that the shoulder leaves to suns, and to lights that a screen can show.
# With less, JPEG's errors in a light are magnified into sparkle when it is expanded.
_SUN_CONTRAST, _LIGHT_CONTRAST = 0.012, 0.09
_BRIGHTEST_LIGHT = np.log(40)
_MOST_GIVEN_BACK = 0.08


@frozen(kw_only=True)
class _Shoulder:
    sharpness: float
    highest_knee: float  # in a scene with lights, which need room to turn white gradually
    crowded_contrast: float  # left where many pixels lie


@frozen
class GlobalCurve:
    log_norms: Doubles  # evenly spaced, up to the scene's peak
    shown: Doubles
    straight: Doubles  # what they would be shown at without the shoulder

    def __call__(self, log_norms: Doubles) -> Doubles:
        """Below its first log norm, it is in proportion to the light."""
        logs = np.interp(log_norms, self.log_norms, np.log(self.shown)) + np.minimum(log_norms - self.log_norms[0], 0)
        return np.asarray(np.exp(logs), np.float64)


def photographic_curve(sample: Doubles, peak: float, *, with_toe: bool, wideness: float) -> GlobalCurve:
    """Mid-tones as they are, the darkest deepened if `with_toe`, and highlights rolled off."""
    log_norms = even_log_norms(max(peak, LEAST_PEAK))
    logs = log_norms - with_toe * _TOE_STOPS * np.log(2) * _below(1.6 * (log_norms - np.log(_TOE_CENTRE)))
    # A wide scene has much to show near white. Its lights take contrast from that, if they are far above it.
    crowded = 0.25 + wideness * float(np.interp(peak, np.log([3, 16]), [0.15, -0.1]))
    shoulder = _Shoulder(sharpness=2.5, highest_knee=0.45 + 0.05 * wideness, crowded_contrast=crowded)
    return _rolled_off(log_norms, logs, sample, shoulder)


def curve_towards(sample: Doubles, peak: float, wanted: Doubles) -> GlobalCurve:
    """The curve that gives `sample` the histogram of another picture, whose pixels are shown at `wanted`."""
    log_norms = even_log_norms(max(peak, float(sample.max())) + 0.01)
    logs = log_norms + matching_shift(sample, np.log(np.maximum(wanted, 1e-4)), log_norms, smoothing=0.25)
    # Where the other picture is clipped, ours must still tell tones apart.
    rises = np.clip(np.diff(logs), *np.multiply((0.12, 2), log_norms[1] - log_norms[0]))
    kept = np.cumsum([0, *rises])
    kept += np.median(np.interp(sample, log_norms, logs - kept))
    # The shoulder darkens a picture that already has one, so that is given back.
    shoulder = _Shoulder(sharpness=6, highest_knee=0.5, crowded_contrast=0.25)
    rolled = _rolled_off(log_norms, kept, sample, shoulder)
    lost = 2.2 * np.log(np.mean(np.maximum(wanted, 1e-4) ** (1 / 2.2)) / np.mean(rolled(sample) ** (1 / 2.2)))
    return _rolled_off(log_norms, kept + np.clip(1.5 * lost, 0, _MOST_GIVEN_BACK), sample, shoulder)


def matching_shift(sample: Doubles, other: Doubles, log_norms: Doubles, smoothing: float) -> Doubles:
    """What to add at each of these even log norms for `sample` to have about the histogram of `other`."""
    ranks = np.linspace(0.0005, 0.9995, 200)
    ours, theirs = (np.sort(values, axis=None)[(ranks * values.size).astype(np.intp)] for values in (sample, other))
    return _blurred(np.interp(log_norms, ours, theirs - ours), smoothing / (log_norms[1] - log_norms[0]))


def even_log_norms(peak: float, least: float = 0.0) -> Doubles:
    """Enough points for a curve from black, or from `least` if that is lower, up to `peak`."""
    return np.linspace(min(_DARKEST, least, peak - 8), peak, _POINTS)


def _rolled_off(log_norms: Doubles, logs: Doubles, sample: Doubles, shoulder: _Shoulder) -> GlobalCurve:
    """`logs` with a shoulder that starts as late as it can and still ends at white.

    A large bright area, such as a sky, keeps more contrast, and so starts the shoulder sooner.
    """
    step = log_norms[1] - log_norms[0]
    counts = np.bincount(np.clip((sample - log_norms[0]) / step, 0, _POINTS - 2).astype(np.intp), minlength=_POINTS - 1)
    crowding = np.cbrt(_blurred(counts / (sample.size * step), 0.4 / step).clip(0, 1))
    is_light = _below(2 * (log_norms[1:] - _BRIGHTEST_LIGHT))
    floor = _SUN_CONTRAST + _LIGHT_CONTRAST * is_light + shoulder.crowded_contrast * crowding

    highest = np.log(shoulder.highest_knee) + 0.7 * max(np.log(16) - logs[-1], 0)

    def rolled(knee: float) -> Doubles:
        # Once the knee is as low or as high as it may go, it is the contrast above it that changes.
        held = float(np.clip(knee, np.log(_LOWEST_KNEE), highest))
        straight = _below(shoulder.sharpness * (logs[1:] - held))
        rises = straight * np.maximum(np.diff(logs), floor * step * np.exp(min(knee - held, 0)))
        rises += (1 - straight) * np.minimum(floor * np.exp(knee - held), 1) * step
        return np.asarray(np.cumsum(np.append(logs[0], rises)), np.float64)

    low, high = -12.0, 3.0
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (low, middle) if rolled(middle)[-1] > np.log(SHOWN_WHITE) else (middle, high)
    return GlobalCurve(log_norms, np.exp(rolled(low)), np.exp(np.minimum(logs, 80)))


def _blurred(values: Doubles, sigma: float) -> Doubles:
    reach = int(min(3 * sigma, len(values))) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.convolve(np.pad(values, reach, "edge"), kernel / kernel.sum(), "valid")


def _below(distances: Doubles) -> Doubles:
    """A smooth step from 1, well below 0, to 0 above it."""
    return np.asarray(1 / (1 + np.exp(np.minimum(distances, 50))), np.float64)
