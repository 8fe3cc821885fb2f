"""Decides how one scene is to look, from a sample of it."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.colour.primaries import Primaries, conversion
from hdrcodec.core.colour.transfer import linear_to_srgb
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels.natural import separate_light
from hdrcodec.core.planes import sample_pairs
from hdrcodec.core.rows import PixelRows
from hdrcodec.tonemapping.natural.metering import (
    DEEPEST_SHADOWS,
    ONE_CODE,
    Tones,
    auto_exposure,
    buried_fraction,
    open_shadows,
    opening,
)
from hdrcodec.tonemapping.natural.sdr_content import find_sdr_content, is_displayed_as_sdr
from hdrcodec.tonemapping.natural.tone_map import GamutCompression

_GAMUT_SLOPE, _WIDEST_EDGE = 0.1, 0.05
_MOST_NEGATIVE_RATIO = 0.007  # to the largest channel; with more, faces in coloured light lose their shading
_NOISE_CODES = 2.0  # black is shown at up to this code if noise goes below it
_FLOOR = 0.1  # in an ordinary scene, local compression leaves alone what is exposed darker than this
_WIDE_FLOOR_PERCENTILE = 0.3  # in a wide one, the shadows take part too
_NEGATIVE_BEYOND_NOISE = 0.02  # of white
_MOST_HIGHLIGHT_STOPS = 32
_DIMMEST_GRADED_WHITE, _BRIGHTEST_WHITE = 0.7, 64.0
_SAME_SIGNAL = 0.06  # a source base this near to the plain sRGB picture has no tone map
_CRUSHED, _BURNT_OUT = 0.004, 64.0  # exposed light beyond which few codes are left for a whole scene


@frozen(kw_only=True)
class Intent:
    """What the caller and the source say about brightness."""

    exposure: float | None = None  # in stops; None to choose it
    is_display_referred: bool = False  # its author has graded it, so its shadows stay as they are
    opens_up: bool = False  # a dim scene is shown up to a stop brighter
    aim: Doubles | None = None  # the norms of a sample of another picture of the scene, whose tones ours should have


@frozen
class Loss:
    what: str
    is_beyond_photography: bool  # no camera or renderer gives such a picture, so it must be data


@frozen(kw_only=True)
class SceneAnalysis:
    """A pixel's log norm is the natural logarithm of its norm in `unit`s. Local compression acts on those above 0."""

    intent: Intent
    unit: float
    matrix: Floats  # from the scene's pixels to the base's primaries, in units
    gamut_compression: GamutCompression
    black_code: float
    light_saturation: float  # of the brightest pixels, from 0 to 1
    lit: NDArray[np.bool_]  # which pixels of the sample are not black
    log_norms: Doubles  # of those
    peak: float  # no log norm in the whole scene is higher
    exposure: float  # in stops
    sdr_white: float | None  # set for SDR content, which keeps its tones: the exposed light that is shown as white
    strength: float  # of local compression, from 0 to 1
    wideness: float  # how far the tones come from fitting the compressed range to the display, and not from `exposure`
    shadow_percentile: float
    shadows: float  # the light at which a wide scene shows that percentile
    loss: Loss | None  # what this look cannot hold of the scene

    @property
    def to_exposed(self) -> float:
        """What to add to a log norm for 0 to stand for white, at `exposure`."""
        return float(np.log(self.unit) + self.exposure * np.log(2))

    def separate(self, pixels: Floats) -> tuple[Floats, Floats]:
        """Planes of linear light, and their log norms."""
        return separate_light(pixels, self.matrix, self.gamut_compression.numbers)

    def with_negative_codes(self) -> "SceneAnalysis":
        """For a base in YCbCr, which can hold RGB codes a little below 0. Colours outside the gamut use them too.

        A channel that is really empty then lies nearer code 0, where codes are fine, and speckles less when expanded.
        """
        edge = self.gamut_compression.edge
        lowered = float(np.float32(edge if self.sdr_white else edge - min(edge / 2, _MOST_NEGATIVE_RATIO)))
        return replace(self, gamut_compression=replace(self.gamut_compression, edge=lowered))


def analyse_scene(
    pixels: PixelRows, space: LogSpace, intent: Intent, base_primaries: Primaries | None = None
) -> SceneAnalysis:
    """Colours are compressed into Rec.709. With `base_primaries`, those outside them are left to be clipped."""
    to_base = conversion(space.primaries, base_primaries or "rec709") if space.channels == 3 else np.eye(1)
    pairs = sample_pairs(pixels)
    sample, beside = (in_primaries(part, to_base) for part in pairs)
    tones = Tones(norms_of(sample), norms_of(beside))
    usual, stops, sdr_white = _exposures(pairs[0], tones, intent)
    wideness = 0.0 if sdr_white or intent.is_display_referred else tones.wideness
    floor = (1 - wideness) * (np.log2(_FLOOR) - usual) + wideness * tones.stops_at(_WIDE_FLOOR_PERCENTILE)
    unit = float(np.float32(np.clip(2**floor, 1e-36, 1e36)))
    # No pixel's norm passes that of the most that each channel can have.
    extremes = np.abs([space.low, space.high]).max(axis=0)
    peak = float(np.log(np.clip(norms_of(np.abs(to_base) @ extremes) / unit, 1e-15, 1e18)))
    shadows = open_shadows(tones) if wideness else 1.0
    shadow_stops = (1 - wideness) * usual + wideness * (np.log2(shadows) - tones.stops_at(tones.shadow_percentile))
    loss = _loss(sample, tones, 2**shadow_stops, peak + np.log(unit), is_display_referred=intent.is_display_referred)
    undershoot = -np.percentile(sample.mean(axis=0), 1) * 2 ** (shadow_stops + stops - usual) / ONE_CODE
    return SceneAnalysis(
        intent=intent,
        unit=unit,
        matrix=np.ascontiguousarray(to_base / unit, np.float32),
        gamut_compression=GamutCompression() if base_primaries else _gamut_compression_for(sample, tones),
        black_code=float(np.clip(undershoot, 0, _NOISE_CODES)),
        light_saturation=_light_saturation(sample, tones),
        lit=tones.lit,
        log_norms=np.log(np.maximum(tones.norms[tones.lit] / unit, 1e-15)),
        peak=peak,
        exposure=stops,
        sdr_white=sdr_white,
        strength=0.0 if sdr_white else _strength(tones, intent),
        wideness=wideness,
        shadow_percentile=tones.shadow_percentile,
        shadows=shadows,
        loss=_loss_by_exposure(tones, stops, usual) or loss,
    )


def _exposures(sample: Floats, tones: Tones, intent: Intent) -> tuple[float, float, float | None]:
    """The stops that we would choose, those that are to be used, and the exposed white if this is SDR content."""
    content = find_sdr_content(sample)
    if intent.is_display_referred:
        usual = 0.0
    elif content:
        usual = content.exposure
    else:
        usual = auto_exposure(tones)
        usual += opening(tones, usual) if intent.opens_up else 0
    stops = usual if intent.exposure is None else intent.exposure
    if intent.aim is not None:
        differences = np.abs(linear_to_srgb(np.minimum(tones.norms * 2**stops, 1)) - linear_to_srgb(intent.aim))
        is_sdr = is_displayed_as_sdr(sample, stops) and np.percentile(differences, 95) < _SAME_SIGNAL
        return usual, stops, 1.0 if is_sdr else None
    # A graded picture's flat area is its white only if it is shown as one.
    least, most = (_DIMMEST_GRADED_WHITE if intent.is_display_referred else 0), _BRIGHTEST_WHITE
    if content and least <= (white := content.white * 2**stops) <= most:
        return usual, stops, max(white, 1.0)
    return usual, stops, 1.0 if intent.is_display_referred and is_displayed_as_sdr(sample, stops) else None


def _strength(tones: Tones, intent: Intent) -> float:
    if not tones.bright:
        return 0.0
    if intent.is_display_referred:  # its shadows were placed by its author, so only highlights above white need it
        return float(np.clip((tones.stops_at(97) - np.log2(0.8)) / 4, 0, 1))
    return float(np.clip((tones.range - 5.3) / 3, 0, 1)) * (1 - 0.5 * max(tones.night, tones.on_black))


def in_primaries(pixels: Floats, matrix: Doubles) -> Doubles:
    """Planes of matrix @ pixel. BLAS would leave its threads spinning on our cores afterwards."""
    return np.asarray(np.einsum("ij,jyx->iyx", matrix, np.array(np.moveaxis(pixels, 2, 0), np.float64, order="C")))


def norms_of(planes: Doubles) -> Doubles:
    """The channels' root mean square. Unlike luminance, it counts a saturated light as a bright one."""
    return np.asarray(np.sqrt(np.square(planes).mean(axis=0)), np.float64)


def _light_saturation(sample: Doubles, tones: Tones) -> float:
    lights = np.maximum(sample[:, tones.norms >= np.percentile(tones.norms, 99.9)], 1e-300)
    return float(np.median(1 - lights.min(axis=0) / lights.max(axis=0)))


def _gamut_compression_for(sample: Doubles, tones: Tones) -> GamutCompression:
    """Just enough for nearly all colours that are clear of the noise."""
    largest = sample.max(axis=0)
    clear = largest > tones.bright * 2e-3
    deficit = -float(np.percentile(sample.min(axis=0)[clear] / largest[clear], 0.1)) if clear.any() else 0.0
    if deficit < 0.003:
        return GamutCompression()
    edge = min(_GAMUT_SLOPE * deficit / (1 - _GAMUT_SLOPE), _WIDEST_EDGE)
    return GamutCompression(edge=float(np.float32(edge)), slope=float(np.float32(max(edge / (edge + deficit), 0.02))))


def _loss(sample: Doubles, tones: Tones, gain: float, peak: float, *, is_display_referred: bool) -> Loss | None:
    """`gain` takes the shadows to the light that they are shown at, and `peak` is the log of the greatest norm."""
    if (negative := float(np.mean(sample.max(axis=0) * gain < -_NEGATIVE_BEYOND_NOISE))) > 0.005:
        return Loss(f"{negative:.1%} of the pixels are negative", is_beyond_photography=True)
    if tones.bright and peak - np.log(tones.bright) > _MOST_HIGHLIGHT_STOPS * np.log(2):
        return Loss("the brightest pixels are too far above the rest", is_beyond_photography=True)
    if (fraction := buried_fraction(tones, tones.bright * DEEPEST_SHADOWS)) > 0.1:
        return Loss(f"{fraction:.0%} of the pixels hold detail too dark to show", is_beyond_photography=True)
    if not is_display_referred and (fraction := buried_fraction(tones, 2 * ONE_CODE / gain)) > 0.2:
        return Loss(f"{fraction:.0%} of the pixels hold detail too dark to show", is_beyond_photography=False)
    return None


def _loss_by_exposure(tones: Tones, stops: float, usual: float) -> Loss | None:
    if stops < usual - 2 and tones.bright and np.percentile(tones.norms[tones.lit], 75) * 2**stops < _CRUSHED:
        return Loss(f"an exposure of {stops:g} leaves most tones nearly black", is_beyond_photography=False)
    if stops > usual + 2 and np.median(tones.norms) * 2**stops > _BURNT_OUT:
        return Loss(f"an exposure of {stops:g} leaves most tones nearly white", is_beyond_photography=False)
    return None
