"""Keeps a scene's light. A sun of a few pixels can hold most of it, while getting only a few codes of the base."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hdrcodec._kernels.pointwise import look_up
from hdrcodec.arrays import Doubles, Floats
from hdrcodec.colour.logspace import LogSpace, luma
from hdrcodec.planes import sample_step
from hdrcodec.threads import over_strips

MOST_PEAKS = 64
_KNOTS = 12
_NEGLIGIBLE = 1e-3  # of the scene's light
_WORTH_CHECKING = 0.02  # highlights with less of the light than this cannot spoil the total


@dataclass(frozen=True)
class Peak:
    row: int
    column: int
    pixel: tuple[float, ...]


@dataclass(frozen=True)
class Highlights:
    """Corrections to a decoded image: a shift of log luma that depends on its level, then some exact pixels."""

    start: float = 0.0
    stop: float = 1.0
    shifts: tuple[float, ...] = ()  # evenly spaced from `start` to `stop`, and held beyond
    peaks: tuple[Peak, ...] = ()

    def render(self, planes: Floats, space: LogSpace, top: int, pixels: Floats) -> None:
        """Turns the log planes of the strip at `top` into corrected pixels. Overwrites `planes`."""
        if self.shifts and planes.max() > self.start:
            planes += look_up(luma(planes), self._table, self.start, self.stop)
        space.inverse(planes, pixels)
        for peak in self.peaks:
            if top <= peak.row < top + len(pixels):
                pixels[peak.row - top, peak.column] = peak.pixel

    @cached_property
    def _table(self) -> Floats:
        return np.array(self.shifts, np.float32)


def fit_highlights(pixels: Floats, space: LogSpace, decoder: Callable[[], Callable[[int, int], Floats]]) -> Highlights:
    """`decoder()` is called only if it must be; its result gives the log planes that a reader gets for a strip."""
    height, width, _ = pixels.shape
    step = sample_step(height, width)
    start = float(np.float32(np.percentile(luma(space.forward(pixels[::step, ::step])), 99) + 0.25))
    least_bright = space.toe * float(np.expm1(start))

    def weigh(top: int, bottom: int) -> tuple[float, float]:
        light = _light(pixels[top:bottom], space)
        return float(np.abs(light).sum(dtype=np.float64)), float(
            light[light > least_bright / space.toe].sum(dtype=np.float64)
        )

    total, bright = np.sum(over_strips(weigh, height, width), axis=0)
    if bright <= _WORTH_CHECKING * total:
        return Highlights()
    decoded_rows = decoder()

    def gather(top: int, bottom: int) -> tuple[NDArray[np.intp], Floats]:
        planes = decoded_rows(top, bottom).reshape(space.channels, -1)
        truly_bright = _light(pixels[top:bottom], space).ravel() > least_bright / space.toe
        chosen = np.flatnonzero(truly_bright | (luma(planes) > start))
        return chosen + top * width, planes[:, chosen]

    found = over_strips(gather, height, width)
    rows, columns = np.divmod(np.concatenate([places for places, _ in found]), width)
    planes = np.ascontiguousarray(np.concatenate([planes for _, planes in found], axis=1))
    wanted = _light(pixels[rows, columns], space)
    errors = np.abs(_rendered_light(Highlights(), planes, space) - wanted)
    worst = np.argsort(-errors, kind="stable")[:MOST_PEAKS]
    worst = worst[errors[worst] > _NEGLIGIBLE * total]
    peaks = tuple(Peak(int(rows[i]), int(columns[i]), tuple(pixels[rows[i], columns[i]].tolist())) for i in worst)
    rest = np.ascontiguousarray(np.delete(planes, worst, axis=1))
    shifted = _fit_shifts(rest, np.delete(wanted, worst), space, start, _NEGLIGIBLE * total)
    return Highlights(shifted.start, shifted.stop, shifted.shifts, peaks)


def _fit_shifts(planes: Floats, wanted: Floats, space: LogSpace, start: float, negligible: float) -> Highlights:
    """Makes the pixels of each decoded level sum to their true light."""
    levels = luma(planes)
    light = _rendered_light(Highlights(), planes, space)
    if not levels.size or levels.max() <= start + 0.01 or abs((light - wanted).sum(dtype=np.float64)) <= 2 * negligible:
        return Highlights()
    stop = float(levels.max())
    position = np.clip((levels - start) / (stop - start), 0, 1) * (_KNOTS - 1)
    below = np.minimum(position.astype(np.intp), _KNOTS - 2)

    def by_knot(values: Floats) -> Doubles:
        upper = values * (position - below)
        sums = np.bincount(below, values - upper, _KNOTS) + np.bincount(below + 1, upper, _KNOTS)
        return np.asarray(np.maximum(sums, 0) + negligible / _KNOTS, np.float64)

    shifts, goal = np.zeros(_KNOTS), by_knot(wanted)
    for _ in range(4):
        shifts[1:] += np.log(goal / by_knot(light))[1:]
        fitted = Highlights(start, stop, tuple(np.clip(shifts, -4, 4).astype(np.float16).tolist()))
        light = _rendered_light(fitted, planes, space)
    return fitted


def _rendered_light(highlights: Highlights, planes: Floats, space: LogSpace) -> Floats:
    pixels = np.empty(planes.shape[::-1], np.float32)
    highlights.render(planes.copy(), space, 0, pixels)
    return _light(pixels, space)


def _light(pixels: Floats, space: LogSpace) -> Floats:
    """Luminance in units of the toe, which keeps it within float32."""
    light: Floats = pixels @ (space.luminance_weights / np.float32(space.toe))
    return light
