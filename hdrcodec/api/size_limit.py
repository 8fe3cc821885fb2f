"""Finds the quality at which a file fits, and what else it must do without."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from hdrcodec.core.errors import HdrCodecError, collecting_warnings, repeat_warnings, warn
from hdrcodec.files.jpeg.quantisation import visible_step
from hdrcodec.methods.options import DEFAULT_QUALITY
from hdrcodec.methods.prepared import Prepared

_FULL_ENOUGH, _AIM = 0.96, 0.98  # of the limit; near the default, one step of quality is about 5%
_FINEST = 0.25  # of quality
_USUAL_SLOPE = -0.7  # of the log of a file's size, against the log of the quantiser's step
_GUIDED_ATTEMPTS = 4  # sizes that jump or stall are then left to bisection
_KNOTS = (1, 30, 70, 90, 97, 100)  # rough sizes are found at these qualities, and interpolated
# By option: its smallest value, and what a file then has.
_SAVINGS = {"screen": (False, "no map for HDR screens"), "look": ("compact", "the compact look")}


class DoesNotFitError(HdrCodecError):
    pass


def with_fewest_savings(attempt: Callable[[dict[str, Any]], bytes], dispensable: Sequence[str]) -> bytes:
    """Gives up those options in turn, with a warning, for as long as `attempt` finds no quality that fits."""
    for count in range(len(dispensable) + 1):
        given_up = dispensable[:count]
        try:
            with collecting_warnings() as warnings:
                data = attempt({name: _SAVINGS[name][0] for name in given_up})
            break
        except DoesNotFitError as error:
            if count == len(dispensable):
                raise HdrCodecError(error.args[0]) from None
    repeat_warnings(warnings)
    if given_up:
        warn(f"to fit the size limit, the file has {' and '.join(_SAVINGS[name][1] for name in given_up)}")
    return data


def best_that_fits(prepared: Prepared[bytes], max_size: int, most_quality: float) -> bytes:
    """Each attempt corrects a guess of how size follows quality. Only the warnings of the chosen file are given."""
    guess = _log_size_guess(prepared)
    sizes: dict[float, int] = {}
    fitting, too_large, best = 1 - _FINEST, most_quality + _FINEST, None
    while too_large - fitting > 1.5 * _FINEST:  # there is a quality between them, allowing for rounding
        qualities = np.append(np.arange(fitting + _FINEST, too_large - 1.5 * _FINEST, _FINEST), too_large - _FINEST)
        if not sizes and prepared.rough_size is None:
            quality = min(most_quality, DEFAULT_QUALITY)
        elif len(sizes) < _GUIDED_ATTEMPTS:
            quality = _best_expected(qualities.tolist(), guess, sizes, _AIM * max_size)
        else:
            quality = float(qualities[len(qualities) // 2])
        with collecting_warnings() as warnings:
            data = prepared.at(quality)
        sizes[quality] = len(data)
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


def _log_size_guess(prepared: Prepared[bytes]) -> Callable[[float], float]:
    """Without a rough size, it is right only up to a constant."""
    rough_size = prepared.rough_size
    if rough_size is None:
        return lambda quality: _USUAL_SLOPE * float(np.log(visible_step(quality)))
    at_knot = cache(lambda quality: float(np.log(rough_size(quality))))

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
