"""The error-feedback search of section 5.2: finds the plane whose expansion is a given target.

Expansion ends in `gain * plane + offset`, with both maps on the first level's grid. So an estimate is described by a
pair of such maps, as `(target - offset) / gain`, and is right once its own expansion uses the same pair. The search
therefore keeps nothing at full size, and reads the target once a round.
"""

from collections.abc import Callable

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.frozen import frozen
from hdrcodec.core.subbands.gain import GainControl
from hdrcodec.core.subbands.pyramid import Pyramid, StripAnalysis, Synthesis, extend, low_pass, synthesise
from hdrcodec.core.threads import over_strips

MOST_ROUNDS = 24
_WORST_TO_TYPICAL = 16  # the largest error may be this many times the tolerance


@frozen
class Estimate:
    maps: Synthesis
    span: tuple[float, float]  # its least and greatest value


def find_compressed(
    target: Callable[[int, int], Floats],
    shape: tuple[int, int],
    control: GainControl,
    tolerance: float,
    rounds: int,
    *,
    floored: bool = False,
) -> Estimate:
    """`target(top, bottom)` gives those rows. It stops after `rounds`, or once the RMS error is about `tolerance`.

    If `floored`, expansion sees the plane's negative values as 0.
    """

    def analysed(maps: Synthesis | None) -> tuple[Pyramid, tuple[float, float]]:
        def rows(top: int, bottom: int) -> Floats:
            plane = maps.undo(target(top, bottom), top) if maps else target(top, bottom)
            return np.maximum(plane, np.float32(0), out=plane if maps else None) if floored else plane

        return _analyse(rows, shape, control)

    maps = _first_maps(analysed(None)[0], control)
    # Raising a coefficient also raises its gain, so expansion is between 1 and 2 - gamma times as steep as the gain.
    step, last_miss = 2 / (3 - control.gamma), np.inf
    while True:
        pyramid, span = analysed(maps)
        if rounds == 0:
            return Estimate(maps, span)
        gains = control.gains(pyramid)
        found, spread = synthesise(pyramid, gains, control.weights[-1]), pyramid.spreads[0]
        error = maps.gain - found.gain
        spread *= error
        error *= pyramid.means[0]
        error += maps.offset
        error -= found.offset
        miss = _size(error, spread)
        if miss <= tolerance:
            return Estimate(maps, span)
        # Compression is only near expansion's inverse. Where gains differ much between levels, a full step overshoots.
        step, last_miss, rounds = step * (0.7 if miss > last_miss else 1), miss, rounds - 1
        del maps, spread
        # The error is compressed with the estimate's gains: its own would be huge wherever it is small.
        errors = extend(Pyramid(control.window, [error], []), control.levels)
        change = low_pass(errors, [np.float32(step) / gain for gain in gains[1:]], step / control.weights[-1])
        error -= found.gain * change
        error += found.offset
        maps = Synthesis(control.window, found.gain, error)
        del pyramid, gains, found, errors, change


def _size(error: Floats, spread: Floats) -> float:
    """Of the whole error, from its mean and its spread in each window. Overwrites `spread`."""
    squares = np.square(spread, out=spread)
    squares += np.square(error)
    return float(max(np.sqrt(squares.mean()), np.sqrt(squares.max()) / _WORST_TO_TYPICAL))


def _first_maps(pyramid: Pyramid, control: GainControl) -> Synthesis:
    """Plain range compression of the target, with the exponent that inverts expansion where activity is high."""
    exponent = 1 / (2 - control.gamma)
    weights = tuple(weight**-exponent for weight in control.weights[:-1])
    gains = GainControl(2 - exponent, control.epsilon, (*weights, 1), control.window).gains(pyramid)
    gain = np.reciprocal(gains[0])
    offset = low_pass(pyramid, gains[1:], 1 / control.weights[-1])
    offset *= -gain
    offset += pyramid.means[0]
    return Synthesis(control.window, gain, offset)


def _analyse(
    rows: Callable[[int, int], Floats], shape: tuple[int, int], control: GainControl
) -> tuple[Pyramid, tuple[float, float]]:
    analysis = StripAnalysis(*shape, control.window)

    def strip(top: int, bottom: int) -> tuple[float, float]:
        plane = rows(*analysis.reach(top, bottom))
        analysis.add(plane, top, bottom)
        return float(plane.min()), float(plane.max())

    lows, highs = zip(*over_strips(strip, *shape), strict=True)
    return analysis.pyramid(control.levels), (min(lows), max(highs))
