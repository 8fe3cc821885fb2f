"""Decides how one scene is to look, from a sample of it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.colour.primaries import Primaries, conversion
from hdrcodec.core.kernels.natural import separate_light
from hdrcodec.core.planes import sample_pairs
from hdrcodec.core.rows import PixelRows
from hdrcodec.tonemapping.natural.curve import GlobalCurve, curve_towards, matching_shift, own_curve
from hdrcodec.tonemapping.natural.exposure import (
    ONE_CODE,
    Tones,
    auto_exposure,
    buried_share,
    exposure_beside,
    opening,
    shadow_lift,
)
from hdrcodec.tonemapping.natural.shoulder import fit_tone_map
from hdrcodec.tonemapping.natural.tone_map import GamutCompression, ToneMap

_SQUEEZE_SLOPE, _WIDEST_EDGE = 0.1, 0.05
_NOISE_CODES = 2.0  # black is painted at up to this code if noise goes below it
_FLOOR = 0.1  # local compression leaves alone what is darker than this, unless the shadows are lifted
_NEGATIVE_BEYOND_NOISE = 0.02  # of white
_MOST_HIGHLIGHT_STOPS = 32
_CRUSHED, _BURNT_OUT = 0.004, 64.0  # exposed light beyond which few codes are left for a whole scene


@dataclass(frozen=True, kw_only=True)
class Intent:
    """What the caller and the source say about brightness."""

    exposure: float | None = None  # in stops; None to choose it
    is_display_referred: bool = False  # its author has graded it, so its shadows stay as they are
    opens_up: bool = False  # a dim scene is shown up to a stop brighter
    aim: Doubles | None = None  # the norms of a sample of another picture of the scene, whose tones ours should have


@dataclass(frozen=True)
class Loss:
    what: str
    is_beyond_photography: bool  # no camera or renderer gives such a picture, so it must be data


@dataclass(frozen=True, kw_only=True)
class SceneAnalysis:
    """The scene's light is in `unit`s, so that level 0 is the floor of local compression."""

    unit: float
    matrix: Floats  # from the scene's pixels
    gamut_compression: GamutCompression
    black_code: float
    levels: Doubles  # of the sample's lit pixels
    lit: NDArray[np.bool_]  # which those are
    peak: float  # no level in the whole scene is higher
    curve: GlobalCurve  # of the level
    need: float  # of local compression, from 0 to 1
    exposure: float  # the stops at which an HDR screen should show the scene
    loss: Loss | None  # what this look cannot hold of the scene

    def separate(self, pixels: Floats) -> tuple[Floats, Floats]:
        """Planes of light, and their level."""
        return separate_light(pixels, self.matrix, self.gamut_compression.numbers)

    def tone_map(self, compressed: Floats | None = None, top: float = 0.0) -> ToneMap:
        """`compressed` is the sample's levels after local compression, and `top` the greatest in the whole picture.

        The picture gets the histogram that the global curve would give it, so compression adds only local contrast.
        """
        levels, shown = self.curve.levels, self.curve.shown
        if compressed is not None:
            sample = compressed[self.lit].astype(np.float64)
            peak, levels = levels[-1], np.linspace(levels[0], max(top, float(sample.max())) + 0.02, len(levels))
            matched = levels + matching_shift(sample, self.levels, levels, smoothing=0.4)
            # The sample seldom has the very brightest pixels, which are spread over what is left of the curve.
            start = min(float(np.percentile(sample, 99.9)), levels[-1] - 0.5)
            matched += (min(peak, max(self.peak, matched[-1])) - matched[-1]) * np.clip(
                (levels - start) / (levels[-1] - start), 0, 1
            )
            rises = np.maximum(np.diff(matched), 0.2 * (levels[1] - levels[0]))
            shown = self.curve(matched[-1] - np.append(np.cumsum(rises[::-1])[::-1], 0))
        return fit_tone_map(
            levels,
            shown,
            self.curve,
            unit=self.unit,
            gamut_compression=self.gamut_compression,
            black_code=self.black_code,
        )


def analyse_scene(
    pixels: PixelRows, space: LogSpace, intent: Intent, base_primaries: Primaries | None = None
) -> SceneAnalysis:
    """With `base_primaries`, colours outside them are left to be clipped. Otherwise they are squeezed into Rec.709."""
    to_base = conversion(space.primaries, base_primaries or "rec709") if space.channels == 3 else np.eye(1)
    sample, beside = (np.tensordot(to_base, part, (1, 2)) for part in sample_pairs(pixels))
    tones = Tones(norms_of(sample), norms_of(beside))
    usual = 0.0 if intent.is_display_referred else auto_exposure(tones)
    lift = 0.0 if intent.is_display_referred else shadow_lift(tones, usual)
    if intent.opens_up and not intent.is_display_referred:
        usual += opening(tones, usual)
    stops = usual if intent.exposure is None else intent.exposure
    unit = float(np.float32(np.clip(_FLOOR * 2 ** (-1.5 * lift - stops), 1e-36, 1e36)))
    to_exposed = np.log(unit) + stops * np.log(2)
    matrix = np.ascontiguousarray(to_base / unit, np.float32)
    gamut_compression = GamutCompression() if base_primaries else _gamut_compression_for(sample, tones)
    levels = np.log(np.maximum(tones.norms[tones.lit] / unit, 1e-15))
    # No pixel's norm passes that of the most that each channel can have.
    extremes = np.abs([space.low, space.high]).max(axis=0)
    peak = float(np.log(np.clip(norms_of(np.abs(to_base) @ extremes) / unit, 1e-15, 1e18)))
    if intent.aim is None:
        exposed = own_curve(levels + to_exposed, peak + to_exposed, lift, with_toe=not intent.is_display_referred)
    else:
        exposed = curve_towards(levels + to_exposed, peak + to_exposed, intent.aim[tones.lit])
    curve = replace(exposed, levels=exposed.levels - to_exposed)
    [highlights] = tones.textured_percentiles(97)
    need = (max(np.log2(max(highlights * 2**stops, 1e-9) / 0.8), 0) + lift) / 4
    loss = _loss(
        sample, tones, 2 ** (usual + lift), peak + np.log(unit), is_display_referred=intent.is_display_referred
    )
    loss = _loss_by_exposure(tones, stops, usual) or loss
    if intent.exposure is None and (lift or intent.aim is not None):
        stops += exposure_beside(curve(levels), np.exp(levels + to_exposed))
    undershoot = -np.percentile(sample.mean(axis=0), 1) * 2**stops * 255 * 12.92
    return SceneAnalysis(
        unit=unit,
        matrix=matrix,
        gamut_compression=gamut_compression,
        black_code=float(np.clip(undershoot, 0, _NOISE_CODES)),
        levels=levels,
        lit=tones.lit,
        peak=peak,
        curve=curve,
        need=float(min(need, 1)),
        loss=loss,
        exposure=round(stops, 3) + 0.0,
    )


def norms_of(planes: Doubles) -> Doubles:
    """The channels' root mean square. Unlike luminance, it counts a saturated light as a bright one."""
    return np.asarray(np.sqrt(np.square(planes).mean(axis=0)), np.float64)


def _gamut_compression_for(sample: Doubles, tones: Tones) -> GamutCompression:
    """Just enough for nearly all colours that are clear of the noise."""
    largest = sample.max(axis=0)
    clear = largest > tones.bright * 2e-3
    deficit = -float(np.percentile(sample.min(axis=0)[clear] / largest[clear], 0.1)) if clear.any() else 0.0
    if deficit < 0.003:
        return GamutCompression()
    edge = min(_SQUEEZE_SLOPE * deficit / (1 - _SQUEEZE_SLOPE), _WIDEST_EDGE)
    return GamutCompression(edge=float(np.float32(edge)), slope=float(np.float32(max(edge / (edge + deficit), 0.02))))


def _loss(sample: Doubles, tones: Tones, gain: float, peak: float, *, is_display_referred: bool) -> Loss | None:
    """`gain` takes the shadows to the light that they are shown at, and `peak` is the log of the greatest norm."""
    if (negative := float(np.mean(sample.max(axis=0) * gain < -_NEGATIVE_BEYOND_NOISE))) > 0.005:
        return Loss(f"{negative:.1%} of the pixels are negative", is_beyond_photography=True)
    if tones.bright and peak - np.log(tones.bright) > _MOST_HIGHLIGHT_STOPS * np.log(2):
        return Loss("the brightest pixels are too far above the rest", is_beyond_photography=True)
    if (share := buried_share(tones, tones.bright * 2.0**-20)) > 0.1:
        return Loss(f"{share:.0%} of the pixels hold detail too dark to show", is_beyond_photography=True)
    if not is_display_referred and (share := buried_share(tones, 2 * ONE_CODE / gain)) > 0.2:
        return Loss(f"{share:.0%} of the pixels hold detail too dark to show", is_beyond_photography=False)
    return None


def _loss_by_exposure(tones: Tones, stops: float, usual: float) -> Loss | None:
    if stops < usual - 2 and tones.bright and np.percentile(tones.norms[tones.lit], 75) * 2**stops < _CRUSHED:
        return Loss(f"an exposure of {stops:g} leaves most tones nearly black", is_beyond_photography=False)
    if stops > usual + 2 and np.median(tones.norms) * 2**stops > _BURNT_OUT:
        return Loss(f"an exposure of {stops:g} leaves most tones nearly white", is_beyond_photography=False)
    return None
