"""Rate-distortion curves, and the ratio of two codecs' bytes at an equal score."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from common import compare

import hdrcodec
from hdrcodec.core.arrays import Doubles, Floats

QUALITIES = (10, 30, 50, 70, 80, 90, 95, 100)
Codec = Callable[[Floats, Any], tuple[bytes, Floats]]
Metric = Callable[[Floats, Floats], float]


def round_trip(pixels: Floats, quality: int | None = None, **options: Any) -> tuple[bytes, Floats]:
    """A file, and the pixels that it gives back."""
    data = hdrcodec.encode(pixels, **options, **({} if quality is None else {"quality": quality}))
    return data, hdrcodec.decode(data).pixels


def pu21_psnr(original: Floats, other: Floats) -> float:
    return compare(original, other).pu21_psnr


def curve(pixels: Floats, codec: Codec, settings: Iterable[Any]) -> Doubles:
    return curves(pixels, codec, settings, [pu21_psnr])[0]


def curves(pixels: Floats, codec: Codec, settings: Iterable[Any], metrics: Sequence[Metric]) -> list[Doubles]:
    """For each metric: log bits per pixel and the score, less the points that a smaller file beats."""
    results = (codec(pixels, setting) for setting in settings)
    rows = np.array(
        sorted([np.log(24 * len(data) / pixels.size), *(m(pixels, back) for m in metrics)] for data, back in results)
    )
    return [np.column_stack([rows[:, 0], s])[s >= np.maximum.accumulate(s)] for s in rows[:, 1:].T]


def byte_ratio(mine: Doubles, theirs: Doubles) -> float:
    """The geometric mean over their points. NaN if one of them is beyond my best."""
    return float(np.exp(np.mean(np.interp(theirs[:, 1], mine[:, 1], mine[:, 0], right=np.nan) - theirs[:, 0])))


def mean_and_worst(ratios: Sequence[float]) -> str:
    if np.isnan(ratios).any():
        return "not reached"
    return f"{np.exp(np.log(ratios).mean()):.2f} (worst {np.max(ratios):.2f})"
