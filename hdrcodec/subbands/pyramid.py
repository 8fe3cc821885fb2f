"""An oversampled analysis-synthesis pyramid.

Each level lays overlapping tent windows over its plane. A window's mean goes to the next level. Its deviations from
that mean, weighted by the root of the tent, are the level's subband coefficients: four for every sample. Synthesis
is the transpose of analysis, so unit gains give the plane back exactly. All coefficients of a window share a gain,
which is why they need never be stored: scaling them and synthesising is `gain * plane + offset`, both interpolated.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hdrcodec._kernels import resample
from hdrcodec.arrays import Floats
from hdrcodec.threads import over_strips

FIRST_FACTOR = 4  # the two finest octaves share a level, so that only one pass touches every pixel
_COARSEST_SIDE = 8


def level_count(height: int, width: int) -> int:
    levels, side = 1, -(-max(height, width) // FIRST_FACTOR)
    while side > _COARSEST_SIDE:
        levels, side = levels + 1, -(-side // 2)
    return levels


def reduce(plane: Floats, factor: int, spread: Floats | None = None) -> Floats:
    mean = np.empty(_reduced_shape(plane, factor), np.float32)
    over_strips(
        lambda top, bottom: resample.reduce(plane, factor, top, bottom, mean, spread),
        len(mean),
        plane.shape[1] * factor,
    )
    return mean


def enlarge(plane: Floats, factor: int, shape: tuple[int, ...]) -> Floats:
    return resample.interpolate(plane, (1 / factor, 1 / factor), 0, shape[0], shape[1])


def _reduced_shape(plane: Floats, factor: int) -> tuple[int, int]:
    return -(-plane.shape[0] // factor), -(-plane.shape[1] // factor)


@dataclass(frozen=True)
class Pyramid:
    """Window means and, if asked for, the root mean square of each window's coefficients. Finest level first."""

    means: list[Floats]
    spreads: list[Floats]


def analyse(plane: Floats, levels: int, *, with_spreads: bool = True) -> Pyramid:
    pyramid = Pyramid([], [])
    for factor in [FIRST_FACTOR] + [2] * (levels - 1):
        if with_spreads:
            pyramid.spreads.append(np.empty(_reduced_shape(plane, factor), np.float32))
        plane = reduce(plane, factor, pyramid.spreads[-1] if with_spreads else None)
        pyramid.means.append(plane)
    return pyramid


@dataclass(frozen=True)
class Synthesis:
    """A synthesis that lacks only its finest level, which `rows` completes strip by strip."""

    gain: Floats
    offset: Floats

    def rows(self, strip: Floats, top: int) -> Floats:
        """The result for `strip`, the rows of the analysed plane that start at `top`."""
        place = ((1 / FIRST_FACTOR, 1 / FIRST_FACTOR), top, top + len(strip), strip.shape[1])
        result = resample.interpolate(self.gain, *place)
        result *= strip
        result += resample.interpolate(self.offset, *place)
        return result


def synthesise(pyramid: Pyramid, gains: Sequence[Floats], low_pass_gain: float) -> Synthesis:
    """Scales each level's coefficients by its map in `gains`, and the last means by `low_pass_gain`."""
    means = pyramid.means
    result = means[-1] * np.float32(low_pass_gain)
    for level in range(len(means) - 1, 0, -1):
        finer, offset = means[level - 1], result - gains[level] * means[level]
        result = enlarge(gains[level], 2, finer.shape)
        result *= finer
        result += enlarge(offset, 2, finer.shape)
    return Synthesis(gains[0], result - gains[0] * means[0])
