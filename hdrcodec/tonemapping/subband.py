"""Range compression by subband gain control (Li, Sharan and Adelson 2005, sections 3 and 4)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.colour.logspace import luma
from hdrcodec.core.errors import OptionError
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage, provenance_of
from hdrcodec.core.kernels.pointwise import log1p, power
from hdrcodec.core.planes import finite_pixels, held_plane, round_to_codes, sample_step
from hdrcodec.core.rows import ArrayRows
from hdrcodec.core.subbands.banks import BANKS
from hdrcodec.core.subbands.pyramid import TENT
from hdrcodec.tonemapping.natural.analysis import Intent, analyse_scene
from hdrcodec.tonemapping.natural.grading import Compressed, tone_map_for
from hdrcodec.tonemapping.natural.metering import chosen_stops
from hdrcodec.tonemapping.operator_input import OperatorInput
from hdrcodec.tonemapping.parameters import Parameters, at_level, choice, number, numbers, stops, whole
from hdrcodec.tonemapping.tone_curve import CurveStyle, black_level, fit_curve

_DARKEST = np.float32(8)  # how far below the scene's toe the logarithm reaches
_PAPERS_WEIGHTS = (1.0, 0.8, 0.6)
_CLIP, _EQUALISATION = 0.5, 0.2
# The natural look's settings, chosen by eye. A picture that need not be undone can be more open than a base.
_NATURAL_WEIGHTS, _FINEST_GAIN = (1.0, 1.4, 1.4, 1.2, 0.75), 0.78  # shapes gain contrast, and grain does not
_DARKEST_LOG_NORM = np.float32(-2.5)
_STRENGTH, _DISPLAY_REFERRED_STRENGTH = 0.9, 0.3  # the fraction of the subbands' compression that is used


@frozen(kw_only=True)
class Subband(Parameters):
    bank: str = choice(tuple(BANKS), "the filter bank")
    gain: str = choice(("aggregated", "per-band", "sigmoid"), "one gain map, one for each band, or a pointwise sigmoid")
    gamma: float = number(0.6, 0.1, 1, "how little to compress")
    epsilon: float | None = number(
        None, 1e-4, 10, "the activity that is noise, in natural-log units (default: measured)"
    )
    weights: tuple[float, ...] | None = numbers(None, 0, 4, "each level's weight, finest first (default: by the look)")
    levels: int | None = whole(None, 1, 12, "default: by size")
    desaturation: float = number(1.0, 1, 2, "what saturation is divided by")
    look: str | None = choice(
        ("natural", "vivid"), "like a photograph, or bright and busy (default: natural)", optional=True
    )
    exposure: float | str = stops("how bright the natural look is shown")
    clip: float | None = number(None, 0, 10, f"the percentage that the vivid look clips at each end (default: {_CLIP})")
    equalisation: float | None = number(
        None, 0, 1, f"of the vivid look's histogram; 0 scales linearly (default: {_EQUALISATION})"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self._is_vivid and (self.look == "natural" or chosen_stops(self.exposure) is not None):
            raise OptionError("clip and equalisation belong to the vivid look, and exposure to the natural one")

    @property
    def _is_vivid(self) -> bool:
        return self.look == "vivid" or self.clip is not None or self.equalisation is not None

    def __call__(self, image: HdrImage) -> NDArray[Any]:
        is_data = image.integer and self.look is None and chosen_stops(self.exposure) is None
        return self._vivid(OperatorInput.of(image)) if self._is_vivid or is_data else self._natural(image)

    def _natural(self, image: HdrImage) -> NDArray[Any]:
        """The subbands give the local contrast, and the natural look the tones and the colour."""
        pixels = ArrayRows(finite_pixels(image.pixels))
        height, width, _ = pixels.shape
        intent = Intent(
            exposure=chosen_stops(self.exposure),
            is_display_referred=provenance_of(image).is_display_referred,
            opens_up=True,
        )
        analysis = analyse_scene(pixels, fit_log_space(pixels, image.primaries, lossless=False, quiet=True), intent)
        logs = held_plane(
            lambda a, b: np.maximum(analysis.separate(pixels.strip(a, b))[1], _DARKEST_LOG_NORM), height, width
        )(0, height)
        compressed, typical_gain = self._range_compressed(logs, self.weights or _NATURAL_WEIGHTS)
        shifts = compressed * np.float32(_FINEST_GAIN / typical_gain) + logs.mean() - logs
        strength = _DISPLAY_REFERRED_STRENGTH if intent.is_display_referred else _STRENGTH
        shifts *= np.float32(0 if analysis.sdr_white else strength)
        step = sample_step(height, width)
        sample = analysis.separate(pixels.every(step, step))[1] + shifts[::step, ::step]
        tone_map = tone_map_for(analysis, Compressed(sample, float((logs + shifts).max())))[0]

        def codes(top: int, bottom: int) -> Floats:
            planes, log_norms = analysis.separate(pixels.strip(top, bottom))
            tone_map.apply(planes, log_norms, log_norms + shifts[top:bottom], ycbcr=False)
            planes += (luma(planes) - planes) * np.float32(1 - 1 / self.desaturation)
            return planes

        return round_to_codes(codes, pixels.shape)

    def _vivid(self, scene: OperatorInput) -> NDArray[Any]:
        clip = _CLIP if self.clip is None else self.clip
        equalisation = _EQUALISATION if self.equalisation is None else self.equalisation
        logs = scene.plane(lambda planes: log1p(planes.max(axis=0) * _DARKEST))
        step = sample_step(*logs.shape)
        compressed, typical_gain = self._range_compressed(logs, self.weights or _PAPERS_WEIGHTS)
        sample = compressed[::step, ::step] / np.float32(typical_gain)
        low, high = (
            np.percentile(sample, [clip, 100 - clip])
            if clip
            else (compressed.min() / typical_gain, compressed.max() / typical_gain)
        )
        # A scene whose light is mostly in a few sources is a night scene, and stays dark.
        light = scene.sample.max(axis=0)
        brightness = np.interp(np.log2((light.mean(dtype=np.float64) + 1) / (np.median(light) + 1)), [3, 6], [120, 80])
        style = CurveStyle(
            equalisation=equalisation,
            smoothing=0.2,
            least_slope=0.1,
            most_contrast=110,
            most_tilt=1.0 if equalisation else 0,
            brightness=min(float(brightness) / scene.luma_fraction(self.desaturation), 175),
        )
        curve = fit_curve(
            sample.clip(low, high), np.ones_like(sample), (low, high), black_level(logs[::step, ::step]), style
        )
        return scene.coloured(curve.codes(compressed / np.float32(typical_gain)) / np.float32(255), self.desaturation)

    def _range_compressed(self, logs: Floats, weights: tuple[float, ...]) -> tuple[Floats, float]:
        """The compressed plane, and the typical gain of its finest detail."""
        bank = BANKS[self.bank]
        levels = self.levels or max(int(np.log2(min(logs.shape))) - 2, 1)
        epsilon = np.float32(self.epsilon or _noise(logs))
        lows, total = [logs - logs.mean()], None
        for level in range(levels):  # the bands are found again on the way up, rather than all kept
            low, bands = bank.split(lows[-1], level)
            lows.append(low)
            if self.gain == "aggregated":
                strength = np.abs(np.array(bands)).mean(axis=0, dtype=np.float32)
                activity = _blur(
                    np.asarray(strength / levels, np.float32),
                    1 if bank.decimated else level + 1,
                )
                total = activity if total is None else total + _enlarged(activity, total.shape)
        shared = [] if total is None else [self._gain(total, epsilon, 1.0)]
        while shared and len(shared) < levels:
            shared.append(TENT.reduce(shared[-1], 2) if bank.decimated else shared[-1])

        def gain_of(band: Floats, level: int) -> Floats:
            if shared:
                return shared[level]
            activity = (
                np.abs(band) if self.gain == "sigmoid" else _blur(np.abs(band), 1 if bank.decimated else level + 1)
            )
            return self._gain(activity, epsilon, 1 - 0.9 * level / max(levels - 1, 1))

        result, typical = None, 1.0
        for level in reversed(range(levels)):
            low, bands = bank.split(lows[level], level)
            gains = [gain_of(band, level) * np.float32(at_level(weights, level)) for band in bands]
            if result is None:
                result = low * _low_pass_gain(bands, gains)
            result = bank.merge(result, [gain * band for gain, band in zip(gains, bands, strict=True)], level)
            typical = float(gains[0].mean())
        assert result is not None
        return result, max(typical, 1e-3)

    def _gain(self, activity: Floats, epsilon: np.float32, alpha: float) -> Floats:
        """Equations 3 and 4."""
        delta = np.float32(alpha) * (activity.mean() + epsilon)
        return power((activity + epsilon) / delta, self.gamma - 1)


def _low_pass_gain(bands: list[Floats], gains: list[Floats]) -> np.float32:
    """What the coarsest bands got where they are strong. A gain that varied would turn the log's zero into shading."""
    energy = np.square(np.array(bands, np.float64)) + 1e-12
    return np.float32((energy * np.array(gains)).sum() / energy.sum())


def _noise(logs: Floats) -> float:
    step = sample_step(*logs.shape)
    differences = np.abs(logs[::step, 1::step] - logs[::step, :-1:step])
    return max(0.02, 2 * float(np.percentile(differences, 25)) if differences.size else 0)


def _blur(plane: Floats, octaves: int) -> Floats:
    """Nearly a Gaussian, with a standard deviation of about 0.65 * 2^octaves."""
    if octaves == 0:
        return plane
    return TENT.enlarge(_blur(TENT.reduce(plane, 2), octaves - 1), 2, plane.shape)


def _enlarged(plane: Floats, shape: tuple[int, ...]) -> Floats:
    if plane.shape == shape:
        return plane
    return TENT.enlarge(_enlarged(plane, tuple(-(-side // 2) for side in shape)), 2, shape)
