"""Fits the log domain to a scene. Only ratios between pixels matter, so the scene's scale does not."""

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.colour.primaries import Primaries, conversion, luminance_weights
from hdrcodec.core.errors import warn
from hdrcodec.core.planes import channel_ranges, sample_pairs
from hdrcodec.core.rows import PixelRows

TOE_BELOW_WHITE = 200  # about 1 cd/m2 under SDR white, where vision turns from relative to absolute differences
_MID_GREY = 0.18
_HIGHLIGHT_HEADROOM = 20  # what an HDR display offers above white
_BLACK_BELOW_HIGHLIGHTS = 2.0**-40  # anything darker is rounding residue
_LOST_BELOW_TOE = 2.0**-14
_WIDEST_RANGE = 2.0**100  # keeps pixel / toe finite
_TOE_LIMITS = (1e-37, 1e36)


def fit_log_space(
    pixels: PixelRows, primaries: Primaries, *, lossless: bool, least_toe: float = 0.0, quiet: bool = False
) -> LogSpace:
    """`pixels` must be finite."""
    low, high = channel_ranges(pixels)
    sample, beside = (_rec709(part, primaries) for part in sample_pairs(pixels))
    peak = float(max(high.max(), -low.min()))
    toe = _toe(_luminance(sample), _luminance(beside), pixels.channels, lossless)
    toe = float(np.float32(np.clip(max(toe or peak / TOE_BELOW_WHITE, peak / _WIDEST_RANGE, least_toe), *_TOE_LIMITS)))
    if not quiet:
        _warn_of_lost_shadows(sample, toe)
    return LogSpace(primaries, toe, _grey_fraction(sample, toe), tuple(low.tolist()), tuple(high.tolist()))


def _rec709(pixels: Floats, primaries: Primaries) -> Doubles:
    """One row for each channel."""
    planes = np.array(np.moveaxis(pixels, 2, 0), np.float64, order="C").reshape(pixels.shape[2], -1)
    return planes if len(planes) == 1 else np.einsum("ij,jp->ip", conversion(primaries, "rec709"), planes)


def _luminance(sample: Doubles) -> Doubles:
    weights = luminance_weights("rec709") if len(sample) == 3 else np.ones(1)
    return np.asarray(np.einsum("ip,i->p", sample, weights), np.float64)


def _toe(luminance: Doubles, beside: Doubles, channels: int, lossless: bool) -> float:
    """The value below which errors count as absolute, not relative. 0 if the sample is all black."""
    magnitude = np.abs(luminance)
    if not magnitude.any():
        return 0.0
    highlights = np.percentile(magnitude[magnitude > 0], 99.9)
    lit = magnitude > highlights * _BLACK_BELOW_HIGHLIGHTS
    magnitude, difference = magnitude[lit], np.abs(luminance - beside)[lit]
    if lossless and channels == 1:
        return float(np.percentile(magnitude, 0.1) / 4)  # non-photographic data: shadows matter as much
    key = np.exp(np.log(np.maximum(magnitude, highlights * 1e-6)).mean())
    perceptual = max(key / _MID_GREY, highlights / _HIGHLIGHT_HEADROOM) / TOE_BELOW_WHITE
    # Shadows far below that are kept if they hold clean detail. If they hold noise, it stays in the toe.
    shadows = np.percentile(magnitude, 10)
    noise = min(np.median(difference[magnitude <= shadows]), shadows)
    return float(min(perceptual, max(2 * shadows, (32 if lossless else 64) * noise)))


def _warn_of_lost_shadows(sample: Doubles, toe: float) -> None:
    magnitude = np.abs(sample).max(axis=0)
    lost = np.mean((magnitude > 0) & (magnitude < toe * _LOST_BELOW_TOE))
    if lost > 0.05:
        warn(f"the range is too wide: {lost:.0%} of the pixels lie far below {toe:.3g}, and will decode as about 0")


def _grey_fraction(sample: Doubles, toe: float) -> float:
    """The desaturation that leaves almost no channel negative."""
    if len(sample) == 1:
        return 0.0
    luminance, deficit = _luminance(sample), np.maximum(-sample.min(axis=0) - toe, 0)
    needed = np.where(luminance > toe, deficit / (np.abs(luminance) + deficit + toe), 0)
    return float(np.float32(min(1.25 * np.percentile(needed, 99.5), 0.6)))
