"""The error-feedback search of section 5.2: finds the plane whose expansion is a given target."""

import numpy as np

from hdrcodec.arrays import Floats
from hdrcodec.subbands.gain import GainControl
from hdrcodec.subbands.pyramid import Synthesis, analyse, synthesise
from hdrcodec.threads import over_strips

_MOST_ROUNDS = 16
_WORST_TO_TYPICAL = 16  # the largest error may be this many times the tolerance


def compress(target: Floats, control: GainControl, tolerance: float) -> tuple[Floats, Floats]:
    """Returns the plane and its finest gain map, once the RMS error of its expansion is about `tolerance`."""
    estimate, gain = _first_estimate(target, control)
    if np.isinf(tolerance):
        return estimate, gain
    error = np.empty_like(target)
    # Raising a coefficient also raises its gain, so expansion is between 1 and 2 - gamma times as steep as the gain.
    step = np.float32(2 / (3 - control.gamma))
    caution, last_miss = np.float32(1), np.inf
    for _ in range(_MOST_ROUNDS):
        pyramid = analyse(estimate, control.levels, control.window)
        gains = control.gains(pyramid)
        miss = _measure(target, estimate, synthesise(pyramid, gains, control.weights[-1]), error)
        # Compression is only near expansion's inverse. Where gains differ much between levels, a full step overshoots.
        caution, last_miss = caution * np.float32(0.6 if miss > 0.9 * last_miss else 1), miss
        # The error is compressed with the estimate's gains: its own would be huge wherever it is small.
        errors = analyse(error, control.levels, control.window, with_spreads=False)
        _add(
            synthesise(errors, [caution * step / gain for gain in gains], float(caution) / control.weights[-1]),
            error,
            estimate,
        )
        # That last correction shrinks the error about as much as the step's worst mismatch.
        if miss * (1 - caution * step) <= tolerance:
            break
    return estimate, gains[0]


def _first_estimate(target: Floats, control: GainControl) -> tuple[Floats, Floats]:
    """Plain range compression, with the exponent that inverts expansion where activity is high."""
    exponent = 1 / (2 - control.gamma)
    weights = tuple(weight**-exponent for weight in control.weights[:-1])
    inverse = GainControl(2 - exponent, control.epsilon, (*weights, 1 / control.weights[-1]), control.window)
    estimate, compression = np.empty_like(target), inverse.expansion(target)
    over_strips(lambda a, b: np.copyto(estimate[a:b], compression.rows(target[a:b], a)), *target.shape[:2])
    return estimate, np.reciprocal(compression.gain)


def _measure(target: Floats, estimate: Floats, expansion: Synthesis, error: Floats) -> float:
    def strip(top: int, bottom: int) -> tuple[float, float]:
        squares = expansion.rows(estimate[top:bottom], top)
        np.square(np.subtract(target[top:bottom], squares, out=error[top:bottom]), out=squares)
        return float(squares.sum()), float(squares.max())

    sums, worst = zip(*over_strips(strip, *target.shape), strict=True)
    return float(max(np.sqrt(sum(sums) / target.size), np.sqrt(max(worst)) / _WORST_TO_TYPICAL))


def _add(synthesis: Synthesis, source: Floats, total: Floats) -> None:
    def strip(top: int, bottom: int) -> None:
        total[top:bottom] += synthesis.rows(source[top:bottom], top)

    over_strips(strip, *total.shape)
