"""Turns a tone curve into a tone map, by splitting it between the two ways to roll a colour off.

Scaling all channels alike holds the hue, but leaves a face under red light flat. Rolling each channel off alone, as
film does, models it, but turns pale skin to chalk. So each does a part.
"""

import numpy as np

from hdrcodec.core.arrays import Doubles
from hdrcodec.core.colour.transfer import srgb_to_linear
from hdrcodec.tonemapping.natural.analysis import SceneAnalysis
from hdrcodec.tonemapping.natural.curve import SHOWN_WHITE, WHITE_CODE
from hdrcodec.tonemapping.natural.tone_map import CODE_SPAN, GAIN_KNOTS, KNOT_CODES, Desaturation, ToneMap

_KNEE = 0.2  # below this light, a channel is shown as it is
_PER_CHANNEL_FRACTION = 0.65  # of the compression, at most
_BENDS = np.geomspace(0.24, 3, 40)  # from the strongest roll-off to almost none
_WIDE_BEND = 0.38
_USUAL_DESATURATION, _MOST_DESATURATION, _DESATURATED_FROM = 0.55, 0.88, 0.5
_WIDE_GAMUT_DESATURATION, _WIDE_GAMUT_DESATURATED_FROM = 0.3, 0.3
_NEGATIVE_LIGHT = 0.03  # the codes below 0 reach this much further, if there are colours outside the gamut
_SDR_KNEE_CODE = 210
_SDR_CHANNEL_PEAK = 10.0


def fit_tone_map(log_norms: Doubles, shown: Doubles, straight: Doubles, analysis: SceneAnalysis) -> ToneMap:
    """Shows a grey of each of these rising log norms at `shown`. `straight` is the same without the shoulder."""
    bend = _bend_for(shown, straight)
    amount, shown_start = _desaturation_for(bend, float(straight[-1]), analysis)
    # A wide scene shows large coloured areas near white, such as a sky, whose strongest channel needs room.
    bend = min(bend, bend ** (1 - analysis.wideness) * _WIDE_BEND**analysis.wideness)
    white, start = _channel_light(np.array([SHOWN_WHITE, shown_start]), bend).tolist()
    mapped = np.log(_channel_light(shown, bend))
    root_top = float(np.float32(np.exp(mapped[-1] / 2)))
    knots = 2 * np.log(np.maximum(np.linspace(0, root_top, GAIN_KNOTS), 1e-9))
    log_gains = np.interp(knots, mapped, log_norms - mapped)
    # A gain that fell too fast from black would make darker codes stand for more light.
    log_gains[0] = min(log_gains[0], log_gains[1] + 1)
    amount, start, stop = np.array([amount, start, max(0.56 * white, 1.2 * start)], np.float32).tolist()
    desaturation = Desaturation(amount=amount, start=start, stop=stop)
    # The codes above white hold the largest channel of the brightest pure colour. Beyond them is only JPEG's ringing.
    most = np.sqrt(3) * white / (1 + 2 * desaturation.empty_ratio(white / np.sqrt(3)))
    above_white = np.interp(KNOT_CODES, [WHITE_CODE, 255, 288], np.cumsum([0, 1.02 * most - white, white]))
    lights = _channel_light(np.minimum(_displayed(analysis), SHOWN_WHITE), bend) + above_white
    return _tone_map(analysis, desaturation, lights, root_top, log_gains)


def sdr_tone_map(analysis: SceneAnalysis, white: float) -> ToneMap:
    """For SDR content: the sRGB curve nearly up to the exposed light `white`, and highlights in the last few codes."""
    to_white = analysis.to_exposed - np.log(white)
    peak = max(analysis.peak + to_white, 0.0)
    # The channels hold this much above white, and a gain on all three takes the rest.
    held = min(peak, np.log(_SDR_CHANNEL_PEAK))
    root_top = float(np.float32(np.sqrt(white) * np.exp(held / 2)))
    logs = 2 * np.log(np.maximum(np.linspace(0, root_top, GAIN_KNOTS), 1e-9)) - np.log(white)
    log_gains = (peak - held) * np.square(np.clip((logs - np.log(_SDR_CHANNEL_PEAK / 4)) / np.log(4), 0, 1))
    # White gives way to a glint, and further to highlights that are large enough to have detail.
    large = max(float(np.percentile(analysis.log_norms, 99.5)) + to_white, 0.0)
    white_code = np.interp(peak, np.log([1, 4]), [250, 241]) - np.interp(large, np.log([4, 32]), [0, 11])
    knee_code = max(_SDR_KNEE_CODE - 45 * np.log2(white), 120)
    shoulder = np.clip((KNOT_CODES - knee_code) / (white_code - knee_code), 0, 1) ** 2
    lights = _displayed(analysis) * (white / float(srgb_to_linear(white_code / 255))) ** shoulder
    # Beside a mere glint the rise starts gently, so that JPEG's ringing on a white page does not expand.
    power = np.interp(large, np.log([1.5, 4]), [2, 1.2])
    beyond = np.clip((KNOT_CODES - white_code) / (255 - white_code), 0, 1.1) ** power
    lights *= np.exp((held + np.log(np.sqrt(3)) * min(peak, 1)) * beyond)
    no_desaturation = Desaturation(amount=0, start=0, stop=1)
    return _tone_map(analysis, no_desaturation, lights, root_top, log_gains - analysis.to_exposed)


def _desaturation_for(bend: float, peak: float, analysis: SceneAnalysis) -> tuple[float, float]:
    """The amount, and the shown light from which it starts. `peak` is the most exposed light."""
    # A scene that needs little roll-off has no lights to turn white.
    roll_off = np.log(_channel_light(np.array(SHOWN_WHITE), bend) / 1.5)
    amount = float(_USUAL_DESATURATION * np.clip(roll_off / np.log(2.5), 0, 1))
    # Desaturation magnifies errors in a light's colour, so only bright lights of nearly pure colour get more.
    has_pure_lights = np.interp(analysis.light_saturation, [0.93, 0.97], [0, 1]) * np.interp(peak, [8, 16], [0, 1])
    amount += float(has_pure_lights * np.clip(roll_off / np.log(1.8), 0, 1)) * (_MOST_DESATURATION - amount)
    if analysis.gamut_compression.edge:
        # Very saturated colours need white sooner, for their shading to show and for their chroma to fit in a JPEG.
        return max(amount, _WIDE_GAMUT_DESATURATION), _WIDE_GAMUT_DESATURATED_FROM
    return amount, _DESATURATED_FROM


def _tone_map(
    analysis: SceneAnalysis, desaturation: Desaturation, lights: Doubles, root_top: float, log_gains: Doubles
) -> ToneMap:
    """With its tables rounded as a header stores them."""
    return ToneMap(
        unit=analysis.unit,
        gamut_compression=analysis.gamut_compression,
        desaturation=desaturation,
        code_to_linear=tuple(lights.astype(np.float16).tolist()),
        root_top=root_top,
        log_gains=tuple(log_gains.astype(np.float32).tolist()),
    )


def _displayed(analysis: SceneAnalysis) -> Doubles:
    """The light that each of `KNOT_CODES` shows, with room for what is less than black."""
    signals = KNOT_CODES / 255
    light = srgb_to_linear(signals - analysis.black_code / 255 * np.clip(1 - 4 * signals, 0, 1))
    reach = _NEGATIVE_LIGHT if analysis.gamut_compression.edge else 0
    return np.asarray(light - reach * np.square(np.minimum(KNOT_CODES, 0) / CODE_SPAN[0]), np.float64)


def _channel_light(shown: Doubles, bend: float) -> Doubles:
    """The light that a channel must have to be shown so bright."""
    over = np.maximum(shown - _KNEE, 0)
    return np.asarray(shown - over + bend * np.expm1(over / bend), np.float64)


def _bend_for(shown: Doubles, straight: Doubles) -> float:
    """The strongest roll-off that stays within its fraction of the curve's compression in the upper tones."""
    upper = shown > 0.45
    shown, straight = shown[upper], straight[upper]
    allowed = shown * (straight / shown) ** _PER_CHANNEL_FRACTION * 1.05
    return float(next((bend for bend in _BENDS if (_channel_light(shown, bend) <= allowed).all()), _BENDS[-1]))
