"""Chooses what a gain map's codes mean, and the headroom at which all of its gain applies."""

from collections.abc import Callable

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.metadata.gain_map import ChannelGain

_WIDEST_HEADROOM = np.log2(10_000 / 203)
_LEAST_HEADROOM = 0.1
_CODE_ENTRIES = 4096


def fit_codes(least: float, typical: float, most: float, *, least_gamma: float) -> ChannelGain:
    """A range in stops, with a gamma that keeps a sun from taking the codes that the rest of the picture needs."""
    least, most = np.floor(least * 1e4) / 1e4, np.ceil(max(most, least + 0.5) * 1e4) / 1e4
    fraction = np.clip((typical - least) / (most - least), 0.01, 0.99)
    gamma = float(np.clip(np.log(0.3) / np.log(fraction), least_gamma, 1))
    return ChannelGain(float(least), float(most), round(gamma, 2))


def code_functions(gain: ChannelGain, shift: float) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]:
    """From ln(gain) less `shift` to its code, and to the size of one code there."""
    span = gain.least * np.log(2) - shift, gain.most * np.log(2) - shift
    codes = 255 * np.linspace(0, 1, _CODE_ENTRIES) ** gain.gamma
    tables = (table.astype(np.float32) for table in (codes, (span[1] - span[0]) / _CODE_ENTRIES / np.gradient(codes)))
    to_code, to_size = tables
    return lambda v: pointwise.look_up(v, to_code, *span), lambda v: pointwise.look_up(v, to_size, *span)


def capacity_for(peaks: Doubles) -> float:
    """The display headroom at which the whole gain is to apply, given a sample of each pixel's largest channel.

    A screen with less applies a part of the gain, which brings everything up to this level within its own peak.
    A few outliers are left to clip, or they would dim all the rest.
    """
    many, few = np.log2(np.maximum(np.percentile(peaks, [99.7, 99.9]), 1))
    return round(float(np.clip(max(min(few, _WIDEST_HEADROOM), many), _LEAST_HEADROOM, 120)), 4)
