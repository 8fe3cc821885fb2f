"""The codec's analysis-synthesis pyramids.

Each level lays windows over its plane. A window's mean goes to the next level. Its deviations from that mean, weighted
by the root of the window, are the level's subband coefficients. Synthesis is the transpose of analysis, so unit gains
give the plane back exactly. All coefficients of a window share a gain, which is why they need never be stored: scaling
them and synthesising is `gain * plane + offset`, both enlarged.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels import resample
from hdrcodec.core.threads import over_strips

_COARSEST_SIDE = 8
_LEAST_SHARED_LEVEL = 1 << 18  # samples


@frozen
class Window:
    """Overlapping tents, which give four coefficients for every sample."""

    name: str = "tent"
    first_factor: int = 4  # the two finest octaves share a level, so that only one pass touches every pixel

    def level_count(self, height: int, width: int) -> int:
        levels, side = 1, -(-max(height, width) // self.first_factor)
        while side > _COARSEST_SIDE:
            levels, side = levels + 1, -(-side // 2)
        return levels

    def reduce(self, plane: Floats, factor: int, spread: Floats | None = None) -> Floats:
        """Each window's mean. `spread` is filled with its standard deviation."""
        mean = np.empty(_reduced_shape(plane, factor), np.float32)
        over_strips(lambda a, b: resample.reduce(plane, factor, a, b, mean, spread), len(mean), plane.shape[1] * factor)
        return mean

    def rows(self, plane: Floats, factor: int, top: int, bottom: int, width: int) -> Floats:
        return resample.interpolate(plane, (1 / factor, 1 / factor), top, bottom, width)

    def enlarge(self, plane: Floats, factor: int, shape: tuple[int, ...]) -> Floats:
        return self.rows(plane, factor, 0, shape[0], shape[1])


class Squares(Window):
    """2x2 squares that do not overlap: the subsampled Haar pyramid of Swetha and Vivek (2015)."""

    def reduce(self, plane: Floats, factor: int, spread: Floats | None = None) -> Floats:
        mean = resample.box_reduce(plane, factor)
        if spread is not None:
            np.sqrt(resample.box_reduce(np.square(plane - self.enlarge(mean, factor, plane.shape)), factor), out=spread)
        return mean

    def rows(self, plane: Floats, factor: int, top: int, bottom: int, width: int) -> Floats:
        return plane[np.arange(top, bottom) // factor].take(np.arange(width) // factor, axis=1)


TENT = Window()
WINDOWS = {window.name: window for window in (TENT, Squares("haar-decimated", 2))}


def _reduced_shape(plane: Floats, factor: int) -> tuple[int, int]:
    return -(-plane.shape[0] // factor), -(-plane.shape[1] // factor)


@frozen
class Pyramid:
    """Window means and, if asked for, the root mean square of each window's coefficients. Finest level first."""

    window: Window
    means: list[Floats]
    spreads: list[Floats]


def analyse(plane: Floats, levels: int, window: Window = TENT) -> Pyramid:
    spread = np.empty(_reduced_shape(plane, window.first_factor), np.float32)
    return extend(Pyramid(window, [window.reduce(plane, window.first_factor, spread)], [spread]), levels)


class StripAnalysis:
    """What `analyse` gives, for a plane that never exists whole."""

    def __init__(self, height: int, width: int, window: Window) -> None:
        self._height, self._window, self._factor = height, window, window.first_factor
        shape = -(-height // self._factor), -(-width // self._factor)
        self._mean, self._spread = np.empty(shape, np.float32), np.empty(shape, np.float32)

    def reach(self, top: int, bottom: int) -> tuple[int, int]:
        """The rows that a strip needs, because windows reach half a cell beyond their own."""
        return max(top - self._factor, 0), min(bottom + self._factor, self._height)

    def add(self, rows: Floats, top: int, bottom: int) -> None:
        spreads = np.empty(_reduced_shape(rows, self._factor), np.float32)
        means = self._window.reduce(rows, self._factor, spreads)
        first, last, skipped = top // self._factor, -(-bottom // self._factor), int(top > 0)
        self._mean[first:last] = means[skipped:][: last - first]
        self._spread[first:last] = spreads[skipped:][: last - first]

    def pyramid(self, levels: int) -> Pyramid:
        return extend(Pyramid(self._window, [self._mean], [self._spread]), levels)


def extend(pyramid: Pyramid, levels: int) -> Pyramid:
    """Adds the coarser levels, with spreads if the first has them."""
    while len(pyramid.means) < levels:
        if pyramid.spreads:
            pyramid.spreads.append(np.empty(_reduced_shape(pyramid.means[-1], 2), np.float32))
        pyramid.means.append(
            pyramid.window.reduce(pyramid.means[-1], 2, pyramid.spreads[-1] if pyramid.spreads else None)
        )
    return pyramid


@frozen
class Synthesis:
    """A synthesis that lacks only its finest level, which `rows` completes strip by strip."""

    window: Window
    gain: Floats
    offset: Floats

    def strips(self, top: int, rows: int, width: int) -> tuple[Floats, Floats]:
        """The gain and the offset at full size, for some rows from `top`."""
        place = (self.window.first_factor, top, top + rows, width)
        return self.window.rows(self.gain, *place), self.window.rows(self.offset, *place)

    def rows(self, strip: Floats, top: int) -> Floats:
        """The result for `strip`, the rows of the analysed plane that start at `top`."""
        result, offset = self.strips(top, *strip.shape)
        result *= strip
        result += offset
        return result

    def near(self, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> tuple[Floats, Floats]:
        """The gain and offset of the cells where these rows cross these columns."""
        return self.at(rows[:, None], columns)

    def at(self, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> tuple[Floats, Floats]:
        """The gain and offset of the cell at each pair of a row and a column."""
        cells = rows // self.window.first_factor * self.gain.shape[1] + columns // self.window.first_factor
        return self.gain.take(cells), self.offset.take(cells)

    def undo(self, strip: Floats, top: int) -> Floats:
        """The inverse of `rows`."""
        gain, result = self.strips(top, *strip.shape)
        np.subtract(strip, result, out=result)
        result /= gain
        return result


def synthesise(pyramid: Pyramid, gains: Sequence[Floats], low_pass_gain: float) -> Synthesis:
    """Scales each level's coefficients by its map in `gains`, and the last means by `low_pass_gain`."""
    offset = low_pass(pyramid, gains[1:], low_pass_gain)
    offset -= gains[0] * pyramid.means[0]
    return Synthesis(pyramid.window, gains[0], offset)


def low_pass(pyramid: Pyramid, gains: Sequence[Floats], low_pass_gain: float) -> Floats:
    """The first level's means, synthesised from the coarser levels with these `gains`."""
    window, means = pyramid.window, pyramid.means
    result = means[-1] * np.float32(low_pass_gain)
    for level in range(len(means) - 1, 0, -1):
        result = _finer(window, means[level - 1], gains[level - 1], result - gains[level - 1] * means[level])
    return result


def _finer(window: Window, plane: Floats, gain: Floats, offset: Floats) -> Floats:
    """`gain * plane + offset`, where the gain and the offset are of half the plane's size."""
    result, width = np.empty_like(plane), plane.shape[1]

    def fill(top: int, bottom: int) -> None:
        rows = np.multiply(window.rows(gain, 2, top, bottom, width), plane[top:bottom], out=result[top:bottom])
        rows += window.rows(offset, 2, top, bottom, width)

    over_level(fill, plane.shape)
    return result


def over_level(work: Callable[[int, int], None], shape: tuple[int, ...]) -> None:
    """Like `over_strips`, but a small level is not worth starting threads for."""
    if shape[0] * shape[1] < _LEAST_SHARED_LEVEL:
        work(0, shape[0])
    else:
        over_strips(work, shape[0], shape[1])
