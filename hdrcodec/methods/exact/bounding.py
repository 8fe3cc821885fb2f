"""Moves each sample to the nearest of a few values, within a bound. What is left is then stored exactly.

The values lie on a fixed lattice, so a picture that is decoded and bounded again hardly moves.
"""

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.threads import over_strips

_FLOOR_BELOW_MEDIAN = 5e-5
_ROUNDING = 2.0**-23  # what float32 may have changed a wider source by


def floor_of(samples: Floats) -> float:
    """The magnitude below which the bound is absolute: a power of two, or 0 for a picture that is mostly 0."""
    sizes = np.abs(samples[np.isfinite(samples)])
    middle = (sizes.size - 1) // 2
    median = float(np.partition(sizes, middle)[middle]) if sizes.size else 0.0
    return float(np.float32(2.0 ** np.floor(np.log2(median * _FLOOR_BELOW_MEDIAN)))) if median else 0.0


def bounded(samples: Floats, error: float, floor: float | None, *, is_rounded: bool) -> Floats:
    """`floor` is None for integer samples, whose `error` is absolute. Otherwise it is relative."""
    error = error - _ROUNDING * (1 + error) if is_rounded else error
    finite, result = np.isfinite(samples), np.empty_like(samples)
    span = samples.min(where=finite, initial=np.inf), samples.max(where=finite, initial=-np.inf)

    def fill(top: int, bottom: int) -> None:
        strip = samples[top:bottom]
        with np.errstate(all="ignore"):
            moved = _on_absolute_lattice(strip, error) if floor is None else _on_relative_lattice(strip, error, floor)
            moved = np.clip(moved, *span)
        result[top:bottom] = np.where(is_within(strip, moved, error, floor), moved, strip)

    over_strips(fill, *samples.shape[:2])
    return result


def is_within(source: Floats, other: Floats, error: float, floor: float | None) -> NDArray[np.bool_]:
    """Where `other` is within the bound of `source`. NaN and infinity must keep their bits."""
    with np.errstate(all="ignore"):
        wide = source.astype(np.float64)
        allowed = error if floor is None else error * np.maximum(np.abs(wide), floor)
        is_near = np.isfinite(source) & (np.abs(other - wide) <= allowed)
    return np.asarray(is_near | (source.view(np.uint32) == other.view(np.uint32)))


def _on_absolute_lattice(samples: Floats, error: float) -> Floats:
    step = 2 * np.floor(error) + 1
    return np.asarray(np.rint(samples / np.float64(step)) * step + 0.0, np.float32)


def _on_relative_lattice(samples: Floats, error: float, floor: float) -> Floats:
    """A twentieth of the bound goes on giving the values short mantissas, which are quick to rank."""
    sizes, step = np.abs(samples, dtype=np.float64), 2 * np.log1p(0.95 * error)
    bits = (np.exp(np.rint(np.log(sizes) / step) * step)).astype(np.float32).view(np.uint32)
    spare = int(np.clip(np.log2(error / 32) + 24, 0, 22)) if error > 0 else 0
    short = ((bits + np.uint32(1 << spare >> 1)) >> spare << spare).view(np.float32)
    return np.asarray(np.where(sizes <= 0.99 * error * floor, np.float32(0), np.copysign(short, samples)), np.float32)
