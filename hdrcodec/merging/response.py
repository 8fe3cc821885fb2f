"""Recovers the camera's response: the light that each code stands for.

Two exposures of a scene rank its pixels alike, so their percentiles pair codes whose light has a known ratio
(Grossberg and Nayar). That is little disturbed by what moves. The curve is then fitted as by Debevec and Malik.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from hdrcodec.core.arrays import Doubles
from hdrcodec.core.colour.transfer import srgb_to_linear
from hdrcodec.core.errors import warn
from hdrcodec.core.planes import sample_step
from hdrcodec.merging.frames import TOP, Frame

CLIPPED = 0.985  # of the signal; compression scatters clipped pixels over the codes above this
SIGNAL_STEPS = np.linspace(0, 1, 4096)
_KNOTS, _PERCENTILES = 48, np.linspace(0.25, 99.75, 400)
_USABLE, _CLEAR_OF_NOISE = (0.02, 0.97), 0.1
_SMOOTHNESS, _PULL_TO_SRGB = 6.0, 1e-3
_MID_GREY_SIGNAL, _MID_GREY = 0.461, 0.18
_MOST_CORRECTION = 0.25  # of the natural log; a marked 1/30 s is really 1/32, and apertures are less exact
_MOST_MISFIT = 0.6  # stops


def calibrated(frames: list[Frame]) -> tuple[Doubles, list[Frame]]:
    """The light at each of `SIGNAL_STEPS`, and the frames with the exposures at which they agree best."""
    pairs = [_paired_signals(darker, brighter) for darker, brighter in pairwise(frames)]
    steps = np.diff(np.log([frame.exposure for frame in frames]))
    signals = np.minimum(SIGNAL_STEPS, CLIPPED)
    departures = np.zeros(_KNOTS) if frames[0].is_linear else _fitted(pairs, steps)

    def logs(signal: Doubles) -> Doubles:
        return np.asarray(_srgb_logs(signal) + _between_knots(signal) @ departures, np.float64)

    def misfits(some: list[Doubles]) -> Doubles:
        found = [
            np.median(logs(pair[1]) - logs(pair[0])) if pair.shape[1] > 20 else step
            for pair, step in zip(some, steps, strict=True)
        ]
        return np.asarray(found - steps, np.float64)

    _warn_of_misfit(frames, misfits([pair[:, pair[0] > _CLEAR_OF_NOISE] for pair in pairs]) / np.log(2))
    if frames[0].is_linear:
        return srgb_to_linear(signals), frames
    steps += np.clip(misfits(pairs), -_MOST_CORRECTION, _MOST_CORRECTION)
    over_mid_grey = np.exp(logs(signals) - logs(np.array([_MID_GREY_SIGNAL])))
    light = np.maximum.accumulate(over_mid_grey * _MID_GREY * (signals > 0))
    exposures = np.exp(np.cumsum([0, *steps]))
    return light, [replace(frame, exposure=float(each)) for frame, each in zip(frames, exposures, strict=True)]


def _warn_of_misfit(frames: list[Frame], stops: Doubles) -> None:
    """`stops` is how much further apart each pair looks than its exposures say."""
    worst = int(np.abs(stops).argmax())
    if abs(stops[worst]) > _MOST_MISFIT:
        warn(
            f"{frames[worst].name} and {frames[worst + 1].name} differ by {abs(stops[worst]):.1f} stops "
            f"{'more' if stops[worst] > 0 else 'less'} than their time, aperture and ISO say, so the light may be wrong"
        )


def _paired_signals(darker: Frame, brighter: Frame) -> Doubles:
    """The two frames' signals at the same percentiles, as two rows."""
    height, width, channels = darker.codes.shape
    step = sample_step(height, width)
    shared = np.ones(darker.sample.shape[:2], bool)
    for frame in (darker, brighter):
        shared &= True if frame.coverage is None else frame.coverage[::step, ::step]
    if not shared.any():
        return np.zeros((2, 0))
    # Spreading each code over its own width keeps percentiles from sticking to whole codes.
    spread = ((np.arange(shared.sum() * channels) * 0.618034) % 1 - 0.5).reshape(-1, channels) / 255
    dithered = (frame.sample[shared] / TOP + spread for frame in (darker, brighter))
    levels = np.array([np.percentile(each, _PERCENTILES, axis=0).ravel() for each in dithered])
    return np.asarray(levels[:, ((levels > _USABLE[0]) & (levels < _USABLE[1])).all(axis=0)], np.float64)


def _fitted(pairs: list[Doubles], steps: Doubles) -> Doubles:
    """How far the log of the response lies from sRGB's at each knot. All channels share it, so grey stays grey."""
    dark, bright = np.concatenate(pairs, axis=1)
    rows = _between_knots(bright) - _between_knots(dark)
    wanted = np.repeat(steps, [pair.shape[1] for pair in pairs]) - (_srgb_logs(bright) - _srgb_logs(dark))
    # Noise and rounding count for more near black, and clipping near white.
    trust = np.minimum(dark / 0.15, 1) * np.minimum((1 - bright) / 0.08, 1)
    trust *= np.sqrt(1000 / max(len(trust), 1))
    prior = np.vstack([_SMOOTHNESS * np.diff(np.eye(_KNOTS), 2, axis=0), _PULL_TO_SRGB * np.eye(_KNOTS)])
    weights, departures = trust, np.zeros(_KNOTS)
    for _ in range(3):
        system = np.vstack([rows * weights[:, None], prior])
        departures = np.linalg.lstsq(system, np.concatenate([wanted * weights, np.zeros(len(prior))]))[0]
        weights = trust / np.sqrt(np.maximum(np.abs(rows @ departures - wanted) / 0.05, 1))
    return np.asarray(departures, np.float64)


def _srgb_logs(signal: Doubles) -> Doubles:
    return np.log(srgb_to_linear(np.maximum(signal, 1e-5)))


def _between_knots(signal: Doubles) -> Doubles:
    """The linear interpolation weight of each knot, for each signal."""
    return np.asarray(np.maximum(1 - np.abs(signal[:, None] * (_KNOTS - 1) - np.arange(_KNOTS)), 0), np.float64)
