"""Packs an HDR picture's samples for the page, as finely as a budget allows. pictures.mjs unpacks them."""

import zlib

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.frozen import frozen
from hdrcodec.core.threads import over_strips

FOUR_DIGITS = 2e-5
_ERRORS = (
    FOUR_DIGITS,
    0.001,
    0.0025,
    0.005,
    0.01,
    0.015,
    0.02,
    0.03,
    0.05,
)  # the most by which a value may be off, relatively
_SAMPLE_ROWS, _SAMPLE_STRIDE = 8, 128


@frozen
class LogScale:
    """Code 0 is zero, and 1 to `top` are evenly spaced logarithms. Then come infinity and NaN. The sign is kept."""

    least: float  # the base-2 logarithm at code 1
    step: float
    top: int

    def codes(self, samples: Floats) -> NDArray[np.int32]:
        with np.errstate(all="ignore"):
            codes = (
                np.rint((np.log2(np.abs(samples), dtype=np.float64) - self.least) / self.step).clip(-1, self.top) + 1
            )
            return np.where(np.isnan(samples), self.top + 2, np.copysign(codes, samples)).astype(np.int32)


@frozen
class PackedSamples:
    strips: list[bytes]
    scale: LogScale | None  # None if the codes are the values
    error: float


def pack_samples(samples: Floats, most_bytes: float, *, are_whole: bool) -> PackedSamples:
    """`samples` are height x width x channels. Whole numbers are exact, whatever they take."""
    height, width, _ = samples.shape
    if are_whole and np.abs(samples).max() < 2**28:
        return PackedSamples(over_strips(lambda a, b: _deflated(samples[a:b].astype(np.int32)), height, width), None, 0)
    least, most = _log_range(samples)
    parts = [samples[top : top + _SAMPLE_ROWS] for top in range(0, height, _SAMPLE_STRIDE)]
    for error in _ERRORS:
        step = 2 * float(np.log2(1 + error))
        scale = LogScale(least, step, round((most - least) / step) + 1)
        if len(_deflated(scale.codes(np.concatenate(parts)))) * height / sum(map(len, parts)) <= most_bytes:
            break
    return PackedSamples(over_strips(lambda a, b: _deflated(scale.codes(samples[a:b])), height, width), scale, error)


def _log_range(samples: Floats) -> tuple[float, float]:
    """Of the magnitudes that are finite and not zero."""

    def ends(top: int, bottom: int) -> tuple[float, float]:
        sizes = np.abs(samples[top:bottom])
        is_usual = (sizes > 0) & (sizes < np.inf)
        return float(sizes.min(initial=1, where=is_usual)), float(sizes.max(initial=1, where=is_usual))

    least, most = zip(*over_strips(ends, *samples.shape[:2]), strict=True)
    return float(np.log2(min(least))), float(np.log2(max(most)))


def _deflated(codes: NDArray[np.int32]) -> bytes:
    """Red and blue become differences from green. Each plane is then predicted as in JPEG-LS, and split into bytes."""
    planes = np.moveaxis(codes, 2, 0).copy()
    if len(planes) >= 3:
        planes[[0, 2]] -= planes[1]
    padded = np.pad(planes, [(0, 0), (1, 0), (1, 0)])
    left, above, corner = padded[:, 1:, :-1], padded[:, :-1, 1:], padded[:, :-1, :-1]
    planes -= np.clip(left + above - corner, np.minimum(left, above), np.maximum(left, above))
    unsigned = (planes << 1 ^ planes >> 31).astype("<i4")
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return packer.compress(unsigned.view(np.uint8).reshape(-1, 4).T.tobytes()) + packer.flush()
