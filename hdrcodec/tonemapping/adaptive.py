"""Adaptive gain control (Pattanaik and Yee 2002), with the photoreceptor model of Pattanaik and others (2000)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour.logspace import affine
from hdrcodec.core.colour.primaries import luminance_weights
from hdrcodec.core.colour.transfer import linear_to_srgb
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage
from hdrcodec.core.kernels.filters import ambient
from hdrcodec.core.kernels.pointwise import log1p, look_up, mix, power
from hdrcodec.core.planes import sample_step
from hdrcodec.tonemapping.operator_input import OperatorInput
from hdrcodec.tonemapping.parameters import Parameters, number, whole

_N = 0.73  # the exponent of the photoreceptors' response
_WHITE, _BLACK = 5.0, 1 / 6.4  # as multiples of the ambient
_DISPLAY_AMBIENT = 25.0  # cd/m2
_USUAL_KEY = 60.0  # cd/m2: a lit room
_MOST_BLEACHING = 1e5  # cd/m2; beyond it the model's response falls, and a flame would turn black
_DARKEST = np.float32(4)  # how far below the scene's toe luminance is told apart
_MOST_CONTRAST = 2.2
_LOG_NITS = np.linspace(np.log(1e-8), np.log(1e10), 2048)
_LUMINANCE = affine(luminance_weights("rec709"))
_SRGB = linear_to_srgb(np.linspace(0, 1, 8193)).astype(np.float32)


def _cone_half_saturation(nits: Doubles) -> Doubles:
    k4 = (5 * nits + 1) ** -4
    return np.asarray(12.9223 * nits / (k4 * nits + 0.171 * (1 - k4) ** 2 * nits ** (1 / 3)), np.float64)


def _rod_half_saturation(nits: Doubles) -> Doubles:
    j2 = (5e4 * nits + 1) ** -2
    return np.asarray(2.5874 * nits / (19000 * j2 * nits + 0.2615 * (1 - j2) ** 4 * nits ** (1 / 6)), np.float64)


def _receptors(nits: Doubles) -> Doubles:
    """For cones and then rods adapted to `nits`: what bleaching leaves, and (half-saturation / ambient)^n."""
    cones = 2e6 / (2e6 + np.minimum(nits, _MOST_BLEACHING)), (_cone_half_saturation(nits) / nits) ** _N
    return np.array([cones, (0.04 / (0.04 + nits), (_rod_half_saturation(nits) / nits) ** _N)])


def _response(contrast: float, nits: float, *, rods: bool = True) -> float:
    """The receptors' response to `contrast` times an ambient of `nits`."""
    each = [left * contrast**_N / (contrast**_N + half) for left, half in _receptors(np.array(nits))]
    return float(each[0] + rods * each[1])


_TABLES = _receptors(np.exp(_LOG_NITS)).astype(np.float32)
_DISPLAY_HALF = float(_cone_half_saturation(np.array(_DISPLAY_AMBIENT)))
_DISPLAY_WHITE, _DISPLAY_BLACK = (_response(contrast, _DISPLAY_AMBIENT, rods=False) for contrast in (_WHITE, _BLACK))
_DISPLAY_SLOPE = (_DISPLAY_WHITE - _DISPLAY_BLACK) / np.log10(_WHITE / _BLACK)


@frozen(kw_only=True)
class Adaptive(Parameters):
    nits: float | None = number(None, 1e-9, 1e9, "the luminance of a pixel value of 1, in cd/m2 (default: estimated)")
    diameter: int = whole(7, 1, 63, "of the disc over which the ambient is taken")
    contrast_limit: float = number(5, 1.1, 1e30, "pixels further than this factor from the centre are left out")
    contrast: float | None = number(
        None, 1, 4, "a final stretch about the mean; 1 is the paper's (default: to reach black)"
    )

    def __call__(self, image: HdrImage) -> NDArray[Any]:
        scene = OperatorInput.of(image)
        logs = scene.plane(lambda planes: log1p(_luminance(planes) * _DARKEST))
        step = sample_step(*logs.shape)
        key = float(logs[::step, ::step].mean())
        to_nits = np.log(self.nits * scene.unit / float(_DARKEST)) if self.nits else np.log(_USUAL_KEY) - key
        surround = ambient(logs, self.diameter, np.log(self.contrast_limit))
        gain, offset = _appearance(float(np.exp(np.clip(key + to_nits, _LOG_NITS[0], _LOG_NITS[-1]))))
        span = _LOG_NITS[0] - to_nits, _LOG_NITS[-1] - to_nits

        def signal(top: int, bottom: int) -> Floats:
            planes, around = scene.planes(scene.pixels[top:bottom]) * _DARKEST, surround[top:bottom]
            luminance = np.maximum(_luminance(planes), np.float32(1e-6))
            drive = np.exp(np.float32(_N) * (np.log(luminance) - around))
            cones_left, cone_half = (look_up(around, table, *span) for table in _TABLES[0])
            rods_left, rod_half = (look_up(around, table, *span) for table in _TABLES[1])
            cones, rods = cones_left * drive / (drive + cone_half), rods_left * drive / (drive + rod_half)
            response = cones + rods + np.float32(1e-30)
            shown = np.clip(np.float32(gain) * response + np.float32(offset), 1e-9, 0.9999)
            level = power(shown / (1 - shown), 1 / _N) * np.float32(_DISPLAY_HALF / (_WHITE * _DISPLAY_AMBIENT))
            if len(planes) == 3:
                # The cones' slope sets how colourful things look; rods see no colour.
                slope = cones * cone_half / (drive + cone_half) * np.float32(_N / _DISPLAY_SLOPE)
                tint = np.exp(slope * np.log((planes + 1) / (luminance + 1)))
                return look_up(level * (tint * cones + rods) / response, _SRGB, 0, 1)
            return look_up(level[None], _SRGB, 0, 1)

        rows = range(0, len(logs), max(len(logs) // 24, 1))
        sample = np.concatenate([signal(row, row + 1).mean(axis=0) for row in rows])
        mean, darkest = sample.mean(), np.percentile(sample, 0.5)
        contrast = np.float32(self.contrast or np.clip(0.9 * mean / max(mean - darkest, 1e-3), 1, _MOST_CONTRAST))

        def stretched(top: int, bottom: int) -> Floats:
            planes = signal(top, bottom)
            level = planes.mean(axis=0)
            # Above the mean the stretch fades, so that white stays white.
            fading = np.minimum((1 - level) / max(1 - mean, np.float32(1e-3)), 1)
            planes += (contrast - 1) * (level - mean) * fading * fading
            return planes

        return scene.picture(stretched)


def _luminance(planes: Floats) -> Floats:
    plane: Floats = planes[0] if len(planes) == 1 else mix(planes, _LUMINANCE)[0]
    return plane


def _appearance(nits: float) -> tuple[float, float]:
    """The gain and offset that fit responses to a scene of this key within the display's black and white."""
    white, black = _response(_WHITE, nits), _response(_BLACK, nits)
    gain = min((_DISPLAY_WHITE - _DISPLAY_BLACK) / (white - black), 1)
    if white > _DISPLAY_WHITE:
        return gain, _DISPLAY_WHITE - gain * white
    return (gain, _DISPLAY_BLACK - gain * black) if black < _DISPLAY_BLACK else (1.0, 0.0)
