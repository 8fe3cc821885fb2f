"""Shares a tone curve between the two ways to roll a colour off.

Scaling all channels alike holds the hue, but leaves a face under red light flat. Rolling each channel off alone, as
film does, models it, but turns pale skin to chalk. So each does a part.
"""

import numpy as np

from hdrcodec.core.arrays import Doubles
from hdrcodec.core.colour.transfer import srgb_to_linear
from hdrcodec.tonemapping.natural.curve import SHOWN_WHITE, WHITE_CODE, GlobalCurve
from hdrcodec.tonemapping.natural.tone_map import GAIN_KNOTS, KNOT_CODES, Desaturation, GamutCompression, ToneMap

_KNEE = 0.2  # below this light, a channel is shown as it is
_FILM_SHARE = 0.65  # of the compression, at most
_BENDS = np.geomspace(0.24, 3, 40)  # from the strongest roll-off to almost none
_MOST_WHITENING = 0.5625
_WHITENING_FROM = 0.3  # as shown


def fit_tone_map(
    levels: Doubles,
    shown: Doubles,
    curve: GlobalCurve,
    *,
    unit: float,
    gamut_compression: GamutCompression,
    black_code: float,
) -> ToneMap:
    """A tone_map that shows a grey of each of these rising levels so bright.

    A `black_code` above 0 leaves room for noise that is less than black.
    """
    bend = _bend_for(curve)
    white = float(_channel_light(np.array(SHOWN_WHITE), bend))
    painted = np.log(_channel_light(shown, bend))
    root_top = float(np.float32(np.exp(painted[-1] / 2)))
    knots = 2 * np.log(np.maximum(np.linspace(0, root_top, GAIN_KNOTS), 1e-9))
    # A scene that needs little roll-off has no lights to whiten.
    amount, start = (
        _MOST_WHITENING * np.clip(np.log(white / 1.5) / np.log(2.5), 0, 1),
        _channel_light(np.array(_WHITENING_FROM), bend),
    )
    amount, start, stop = np.array([amount, start, 0.5 * white], np.float32).tolist()
    signals = KNOT_CODES / 255
    outputs = srgb_to_linear(signals - black_code / 255 * np.clip(1 - 4 * signals, 0, 1))
    # The codes above white hold the largest channel of the brightest pure colour. Beyond them is only JPEG's ringing.
    desaturation = Desaturation(amount=amount, start=start, stop=stop)
    most = np.sqrt(3) * white / (1 + 2 * desaturation.empty_share(white / np.sqrt(3)))
    lights = _channel_light(np.minimum(outputs, SHOWN_WHITE), bend) + np.interp(
        KNOT_CODES, [WHITE_CODE, 255, 288], np.cumsum([0, 1.02 * most - white, white])
    )
    return ToneMap(
        unit=unit,
        gamut_compression=gamut_compression,
        desaturation=desaturation,
        code_to_linear=tuple(lights.astype(np.float16).tolist()),
        root_top=root_top,
        log_gains=tuple(np.interp(knots, painted, levels - painted).astype(np.float32).tolist()),
    )


def _channel_light(shown: Doubles, bend: float) -> Doubles:
    """The light that a channel must have to be shown so bright."""
    over = np.maximum(shown - _KNEE, 0)
    return np.asarray(shown - over + bend * np.expm1(over / bend), np.float64)


def _bend_for(curve: GlobalCurve) -> float:
    """The strongest roll-off that stays within its share of the curve's compression in the upper tones."""
    upper = curve.shown > 0.45
    shown, straight = curve.shown[upper], curve.straight[upper]
    allowed = shown * (straight / shown) ** _FILM_SHARE * 1.05
    return float(next((bend for bend in _BENDS if (_channel_light(shown, bend) <= allowed).all()), _BENDS[-1]))
