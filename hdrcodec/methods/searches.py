"""The searches that run the last steps of an encode at several qualities: for a size, and for a strength."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Doubles
from hdrcodec.core.errors import HdrCodecError, collecting_warnings, repeat_warnings, warn
from hdrcodec.core.image import HdrImage
from hdrcodec.files.jpeg.quantisation import visible_step
from hdrcodec.methods.plan import DEFAULT_QUALITY

_FULL_ENOUGH, _AIM = 0.96, 0.98  # of the limit; near the default, one step of quality is about 5%
_FINEST = 0.25  # of quality
USUAL_SLOPE = -0.7  # of the log of a file's size, against the log of the quantiser's step
_GUIDED_ATTEMPTS = 4  # sizes that jump or stall are then left to bisection
_KNOTS = (1, 30, 70, 90, 97, 100)  # sizes are estimated at these qualities, and interpolated
_STRENGTHS = (10, 30, 50, 70, 90, 100)  # as qualities
_INTEGER_SLACK, _RELATIVE_SLACK = 1.15, 1.35  # by which the peak error may rise
# By option: its smallest value, and what a file then has.
_FALLBACKS = {"screen": (False, "no map for HDR screens"), "look": ("compact", "the compact look")}


class DoesNotFitError(HdrCodecError):
    pass


def with_fewest_fallbacks(attempt: Callable[[dict[str, Any]], bytes], fallbacks: Sequence[str]) -> bytes:
    """Gives up those options in turn, with a warning, for as long as `attempt` finds no quality that fits."""
    for count in range(len(fallbacks) + 1):
        given_up = fallbacks[:count]
        try:
            with collecting_warnings() as warnings:
                data = attempt({name: _FALLBACKS[name][0] for name in given_up})
            break
        except DoesNotFitError as error:
            if count == len(fallbacks):
                raise HdrCodecError(error.args[0]) from None
    repeat_warnings(warnings)
    if given_up:
        warn(f"to fit the size limit, the file has {' and '.join(_FALLBACKS[name][1] for name in given_up)}")
    return data


def best_that_fits(
    file_at: Callable[[float], bytes], estimate: Callable[[float], int] | None, max_size: int, most_quality: float
) -> bytes:
    """Each attempt corrects a guess of how size follows quality. Only the warnings of the chosen file are given."""
    guess = _log_size_guess(estimate)
    sizes: dict[float, int] = {}
    fitting, too_large, best = 1 - _FINEST, most_quality + _FINEST, None
    while too_large - fitting > 1.5 * _FINEST:  # there is a quality between them, allowing for rounding
        qualities = np.append(np.arange(fitting + _FINEST, too_large - 1.5 * _FINEST, _FINEST), too_large - _FINEST)
        if not sizes and estimate is None:
            quality = min(most_quality, DEFAULT_QUALITY)
        elif len(sizes) < _GUIDED_ATTEMPTS:
            quality = _best_expected(qualities.tolist(), guess, sizes, _AIM * max_size)
        else:
            quality = float(qualities[len(qualities) // 2])
        with collecting_warnings() as warnings:
            data = file_at(quality)
        # A codec with few levels gives one file for many qualities.
        is_stalled = len(sizes) > _GUIDED_ATTEMPTS and best is not None and len(data) in sizes.values()
        sizes[quality] = len(data)
        if is_stalled:
            break
        if len(data) > max_size:
            too_large = quality
            continue
        fitting, best = quality, (data, warnings)
        if len(data) >= _FULL_ENOUGH * max_size:
            break
    if best is None:
        least = f"even quality 1 takes {sizes[min(sizes)]:,}"
        raise DoesNotFitError(f"it does not fit in {max_size:,} bytes: {least}; raise --max-size, or use --fit")
    repeat_warnings(best[1])
    return best[0]


def _log_size_guess(estimate: Callable[[float], int] | None) -> Callable[[float], float]:
    """Without an estimate, it is right only up to a constant."""
    if estimate is None:
        return lambda quality: USUAL_SLOPE * float(np.log(visible_step(quality)))
    at_knot = cache(lambda quality: float(np.log(estimate(quality))))

    def guess(quality: float) -> float:
        above = max(int(np.searchsorted(_KNOTS, quality)), 1)
        ends = _KNOTS[above - 1 : above + 1]
        fineness = [-np.log(visible_step(each)) for each in (quality, *ends)]
        return float(np.interp(fineness[0], fineness[1:], [at_knot(end) for end in ends]))

    return guess


def _best_expected(
    qualities: list[float], guess: Callable[[float], float], sizes: dict[float, int], aim: float
) -> float:
    """The best of these rising qualities that should come to `aim` bytes, or else the least."""
    nearest = sorted(sizes, key=lambda quality: abs(np.log(sizes[quality] / aim)))[:2]
    # The real size follows the guess along a line through the nearest attempts. With none, the guess stands.
    points = [(guess(quality), np.log(sizes[quality])) for quality in nearest] or [(0.0, 0.0)]
    (guessed, real), (other_guessed, other_real) = points[0], points[-1]
    slope = max((other_real - real) / (other_guessed - guessed), 0.02) if other_guessed != guessed else 1.0
    wanted = guessed + (np.log(aim) - real) / slope
    return qualities[max(bisect_right(qualities, wanted, key=guess) - 1, 0)]


class StrengthSearch:
    """For non-photographic data in a lossless container, where quality sets the strength of range compression.

    More strength lowers the mean error, but past some point it raises the peak error, beside strong edges.
    """

    def __init__(self, file_at: Callable[[float], bytes], decode: Callable[[bytes], HdrImage], image: HdrImage) -> None:
        self._file_at, self._decode, self._image = file_at, decode, image
        self._attempt = cache(self._measured)

    def __call__(self, quality: float) -> bytes:
        """Of the preset strengths up to `quality`, the greatest that raises neither the MSE nor, by much, the peak."""
        data, warnings, least_mean, least_peak = self._attempt(_STRENGTHS[0])
        for other, other_warnings, mean, peak in (self._attempt(each) for each in _STRENGTHS[1:] if each <= quality):
            if mean <= least_mean and peak <= self._tolerated(least_peak):
                data, warnings, least_mean, least_peak = other, other_warnings, mean, min(peak, least_peak)
        repeat_warnings(warnings)
        return data

    def _measured(self, quality: float) -> tuple[bytes, list[str], float, float]:
        with collecting_warnings() as warnings:
            data = self._file_at(quality)
        errors = np.nan_to_num(np.abs(self._decode(data).pixels - self._image.pixels), posinf=0) / self._denominators
        return data, warnings, float(np.square(errors, dtype=np.float64).mean()), float(errors.max())

    def _tolerated(self, peak: float) -> float:
        return max(_INTEGER_SLACK * peak, peak + 1) if self._image.integer else _RELATIVE_SLACK * peak

    @cached_property
    def _denominators(self) -> Doubles | float:
        """Errors are absolute for integers. For floats they are relative, with a floor for values near 0."""
        if self._image.integer:
            return 1.0
        sizes = np.nan_to_num(np.abs(self._image.pixels, dtype=np.float64), posinf=0)
        return np.asarray(sizes + max(float(np.median(sizes)) / 10, float(sizes.max()) * 1e-9, 1e-44), np.float64)
