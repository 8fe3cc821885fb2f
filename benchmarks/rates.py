"""Rate-distortion curves, and the ratio of two codecs' bytes at equal PU21-PSNR."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from common import compare

import hdrcodec
from hdrcodec.core.arrays import Doubles, Floats

QUALITIES = (10, 30, 50, 70, 80, 90, 95, 100)


def round_trip(pixels: Floats, quality: int | None = None, **options: Any) -> tuple[bytes, Floats]:
    """A file, and the pixels that it gives back."""
    data = hdrcodec.encode(pixels, **options, **({} if quality is None else {"quality": quality}))
    return data, hdrcodec.decode(data).pixels


def curve(pixels: Floats, codec: Callable[[Floats, Any], tuple[bytes, Floats]], settings: Iterable[Any]) -> Doubles:
    """Log bits per pixel and PU21-PSNR, less the points that a smaller file beats."""
    results = (codec(pixels, setting) for setting in settings)
    points = np.array(
        sorted((np.log(24 * len(data) / pixels.size), compare(pixels, back).pu21_psnr) for data, back in results)
    )
    return points[points[:, 1] >= np.maximum.accumulate(points[:, 1])]


def byte_ratio(mine: Doubles, theirs: Doubles) -> float:
    """The geometric mean over their points. NaN if one of them is beyond my best."""
    return float(np.exp(np.mean(np.interp(theirs[:, 1], mine[:, 1], mine[:, 0], right=np.nan) - theirs[:, 0])))


def mean_and_worst(ratios: Sequence[float]) -> str:
    return f"{np.exp(np.log(ratios).mean()):.2f} (worst {np.max(ratios):.2f})"
