"""Chooses how bright each locally compressed tone is shown.

An ordinary scene keeps the tones that one exposure would give it. A wide one is fitted to the display instead, from its
shadows to its highlights, which does not depend on its scale.
"""

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.frozen import frozen
from hdrcodec.tonemapping.natural.analysis import SceneAnalysis
from hdrcodec.tonemapping.natural.curve import (
    LEAST_PEAK,
    curve_towards,
    even_log_norms,
    matching_shift,
    photographic_curve,
)
from hdrcodec.tonemapping.natural.metering import OPEN_SHADOWS, exposure_beside
from hdrcodec.tonemapping.natural.shoulder import fit_tone_map, sdr_tone_map
from hdrcodec.tonemapping.natural.tone_map import ToneMap

_MID_GREY = np.log(0.18)
_HIGHLIGHTS, _MEDIAN = np.log(1.42), np.log(0.15)  # where a wide scene's 97th and 50th percentiles are aimed
_MEDIAN_PULL = 0.55  # more would flatten whichever half of the tones has the wider range
_LEAST_CONTRAST, _MOST_CONTRAST = 0.5, 1.6
_MOST_EXTRA_LIFT = np.log(2)  # of the shadows, where most of the scene lies among them, as in a room
_BEND_WIDTH = 0.4  # natural-log units over which the shadows' contrast turns into the highlights'


@frozen
class Compressed:
    """A picture's log norms after local compression."""

    sample: Floats  # at the pixels that the analysis sampled
    peak: float  # the greatest in the whole picture


@frozen
class Grading:
    log_norms: Doubles  # compressed, and rising to at least the picture's peak
    shown: Doubles  # the light at which a grey of each is shown, from 0 to 1
    straight: Doubles  # the same without the curve's shoulder
    exposure: float  # the stops at which an HDR screen should show the scene


def tone_map_for(analysis: SceneAnalysis, compressed: Compressed | None) -> tuple[ToneMap, float]:
    """The tone map, and the stops at which an HDR screen should show the scene."""
    if analysis.sdr_white:
        return sdr_tone_map(analysis, analysis.sdr_white), round(analysis.exposure, 3) + 0.0
    grading = grade(analysis, compressed)
    return fit_tone_map(grading.log_norms, grading.shown, grading.straight, analysis), grading.exposure


def grade(analysis: SceneAnalysis, compressed: Compressed | None) -> Grading:
    intent, to_exposed = analysis.intent, analysis.to_exposed
    sample = compressed.sample[analysis.lit].astype(np.float64) if compressed else analysis.log_norms
    peak = max(compressed.peak if compressed else analysis.peak, float(sample.max())) + 0.02
    log_norms = even_log_norms(peak + to_exposed, float(sample.min()) + to_exposed) - to_exposed
    exposed = (_as_in_the_scene(log_norms, sample, analysis) if compressed else log_norms) + to_exposed
    if analysis.wideness:
        fitted = _fitted_to_display(log_norms, sample, analysis)
        if intent.exposure is not None:  # what that exposure makes mid-grey is shown as mid-grey
            nearest = np.clip(_MID_GREY, exposed[0], exposed[-1])
            fitted += nearest - np.interp(nearest, exposed, fitted)
        exposed += analysis.wideness * (fitted - exposed)
    exposed_peak = float(exposed[-1])
    if (short := LEAST_PEAK - exposed[-1]) > 0:  # the tone map covers white, even if the picture has none
        further = np.linspace(0, short, 33)[1:]
        log_norms, exposed = np.append(log_norms, log_norms[-1] + further), np.append(exposed, exposed[-1] + further)
    exposed_sample = np.interp(sample, log_norms, exposed)
    if intent.aim is None:
        with_toe = not intent.is_display_referred
        curve = photographic_curve(exposed_sample, exposed[-1], with_toe=with_toe, wideness=analysis.wideness)
    else:
        curve = curve_towards(exposed_sample, exposed_peak, intent.aim[analysis.lit])
    stops = analysis.exposure
    if intent.exposure is None and (analysis.wideness or intent.aim is not None):
        stops += exposure_beside(curve(exposed_sample), np.exp(analysis.log_norms + to_exposed))
    straight = np.exp(np.interp(exposed, curve.log_norms, np.log(curve.straight)))
    return Grading(log_norms, curve(exposed), straight, round(stops, 3) + 0.0)


def _as_in_the_scene(log_norms: Doubles, sample: Doubles, analysis: SceneAnalysis) -> Doubles:
    """The values that give the compressed `sample` the scene's histogram, so that compression adds only contrast."""
    matched = log_norms + matching_shift(sample, analysis.log_norms, log_norms, smoothing=0.4)
    # The sample seldom has the very brightest pixels, which are spread over what is left of the range.
    start = min(float(np.percentile(sample, 99.9)), log_norms[-1] - 0.5)
    matched += (analysis.peak - matched[-1]) * np.clip((log_norms - start) / (log_norms[-1] - start), 0, 1)
    rises = np.maximum(np.diff(matched), 0.2 * (log_norms[1] - log_norms[0]))
    return np.asarray(matched[0] + np.cumsum([0, *rises]), np.float64)


def _fitted_to_display(log_norms: Doubles, sample: Doubles, analysis: SceneAnalysis) -> Doubles:
    """The log of the light at which to show each log norm, so that both shadows and highlights can be read."""
    # The median leaves out a dark backdrop, as the shadows' percentile does.
    first = analysis.shadow_percentile
    shadows, median, highlights = np.percentile(sample, [first, np.interp(50, [20, 97], [first, 97]), 97])
    below, above = max(median - shadows, 1e-3), max(highlights - median, 1e-3)
    shown_shadows = np.log(analysis.shadows)
    shown_median = shown_shadows + (_HIGHLIGHTS - shown_shadows) * below / (below + above)
    # Where noise holds the shadows down, the mid-tones stay lower too.
    wanted_median = _MEDIAN + min(np.log(analysis.shadows / OPEN_SHADOWS), 0) / 2
    # A median that lies among the highlights is a sky, and stays with them.
    shown_median += _MEDIAN_PULL * min(5 * above / (below + above), 1) * (wanted_median - shown_median)
    shown_median = min(shown_median, shown_shadows + _MOST_CONTRAST * below + _MOST_EXTRA_LIFT)
    contrasts = [(shown_median - shown_shadows) / below, (_HIGHLIGHTS - shown_median) / above]
    lower, upper = np.clip(contrasts, _LEAST_CONTRAST, _MOST_CONTRAST)
    distances = log_norms - median
    bend = (upper - lower) * _BEND_WIDTH * np.logaddexp(0, distances / _BEND_WIDTH)
    # Below the floor nothing was compressed, so more contrast there would only crush the blacks.
    uncompressed = (1 - lower) * np.minimum(log_norms - min(shadows, np.percentile(sample, 1)), 0)
    return np.asarray(shown_median + lower * distances + bend + uncompressed, np.float64)
