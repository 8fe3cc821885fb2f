"""Fits the HIGHLIGHTS record. A sun of a few pixels can hold most of a scene's light in a few codes of the base."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Doubles, Floats, Strips
from hdrcodec.core.colour.logspace import LogSpace, luma
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.planes import sample_step
from hdrcodec.core.rows import PixelRows
from hdrcodec.core.threads import in_parallel, over_strips
from hdrcodec.methods.header.highlights import MOST_PEAKS, Highlights, Peak

_KNOTS = 16
_MOST_SHIFT = 12
_ENOUGH_PIXELS = 1_500_000  # of a large picture, to judge its shifts by
_NEGLIGIBLE = 1e-3  # of the scene's light
_WORTH_CHECKING = 0.02  # highlights with less of the light than this cannot spoil the total
_BANDS, _BAND_ROWS, _BAND_COLUMNS = 12, 16, 400


@dataclass(frozen=True, order=True)
class _Strip:
    top: int
    bottom: int
    light: float
    bright: float  # the light of its highlights
    brightest: float
    stands_for: float = 1.0


def fit_highlights(
    scene: PixelRows, space: LogSpace, decoder: Callable[[], Strips], *, rough: bool = False
) -> Highlights:
    """`decoder()` gives a function from a strip's rows to the log planes that a reader will get.

    It is called only if highlights matter, or if the decoding is `rough`: averaging logarithms loses light anywhere.
    """
    if not scene.in_memory:
        return _fit_to_a_sample(scene, space, decoder())
    height, width, _ = scene.shape
    pixels, step = scene.strip(0, height), sample_step(height, width)
    sample = luma(space.forward(pixels[::step, ::step]))
    start, bright_luma = float(np.float32(np.median(sample))), float(np.percentile(sample, 99)) + 0.25
    bright_light = float(np.expm1(min(bright_luma, 80)))

    def weigh(top: int, bottom: int) -> _Strip:
        light = _light(pixels[top:bottom], space)
        bright = light[light > bright_light]
        total = float(np.abs(light, out=light).sum())
        return _Strip(top, bottom, total, float(bright.sum(dtype=np.float64)), float(bright.max(initial=0)))

    strips = over_strips(weigh, height, width)
    total = sum(strip.light for strip in strips)
    if not total or (sum(strip.bright for strip in strips) <= _WORTH_CHECKING * total and not rough):
        return Highlights()
    decoded_rows = decoder()

    def gather(strip: _Strip) -> tuple[NDArray[np.intp], Floats, Floats]:
        """Every highlight, and a sample of the rest with the number of pixels that each stands for."""
        top, bottom = strip.top, strip.bottom
        planes = decoded_rows(top, bottom)
        is_bright = (_light(pixels[top:bottom], space) > bright_light) | (luma(planes) > bright_luma)
        wanted = is_bright.copy()
        wanted[-top % step :: step, ::step] = True
        chosen = np.flatnonzero(wanted)
        weights = np.where(is_bright.ravel()[chosen], np.float32(1), np.float32(step**2))
        weights *= strip.stands_for
        return chosen + top * width, planes.reshape(len(planes), -1)[:, chosen], weights

    stride = 1 if rough else max(height * width // _ENOUGH_PIXELS, 1)
    gathered = in_parallel(gather, _worth_decoding(strips, total, stride))
    places, planes, weights = (np.concatenate(part, axis=-1) for part in zip(*gathered, strict=True))
    rows, columns = np.divmod(places, width)
    wanted = _light(pixels[rows, columns], space)
    errors = np.abs(_rendered_light(Highlights(), planes, space) - wanted) * (wanted > bright_light)
    worst = np.flatnonzero(errors > _NEGLIGIBLE * total)
    worst = worst[np.argsort(-errors[worst], kind="stable")[:MOST_PEAKS]]
    peaks = tuple(Peak(int(rows[i]), int(columns[i]), tuple(pixels[rows[i], columns[i]].tolist())) for i in worst)
    weights[worst] = 0
    return replace(_fit_shifts(planes, wanted, weights, space, start, _NEGLIGIBLE * total), peaks=peaks)


def _fit_to_a_sample(pixels: PixelRows, space: LogSpace, decoded_rows: Strips) -> Highlights:
    """Fits only the shifts, from a few bands of rows. A camera's sensor clips, so there are no peaks to miss."""
    height, width, channels = pixels.shape
    tops, step = range(0, height, _BAND_ROWS), -(-width // _BAND_COLUMNS)
    stride = -(-len(tops) // _BANDS)
    bands = [(top, min(top + _BAND_ROWS, height)) for top in tops[stride // 2 :: stride]]
    planes = np.hstack([decoded_rows(*band)[:, :, ::step].copy().reshape(channels, -1) for band in bands])
    wanted = np.hstack([_light(pixels.strip(*band), space)[:, ::step].flatten() for band in bands])
    start, total = float(np.float32(np.median(luma(planes)))), float(np.abs(wanted).sum())
    if not total:
        return Highlights()
    return _fit_shifts(planes, wanted, np.ones_like(wanted), space, start, _NEGLIGIBLE * total)


def _worth_decoding(strips: list[_Strip], total: float, stride: int) -> list[_Strip]:
    """The strips with a possible peak or unusually many highlights, and every `stride`th of the others."""
    usual = sum(strip.bright for strip in strips) / len(strips)
    special = [s for s in strips if s.brightest > _NEGLIGIBLE * total / 8 or s.bright > 3 * usual]
    others = [strip for strip in strips if strip not in special]
    sample = others[::stride]
    return sorted(special + [replace(strip, stands_for=len(others) / len(sample)) for strip in sample])


def _fit_shifts(
    planes: Floats, wanted: Floats, weights: Floats, space: LogSpace, start: float, negligible: float
) -> Highlights:
    """Makes the pixels of each decoded log luma sum to their true luminance."""
    lumas = luma(np.ascontiguousarray(planes))
    light = _rendered_light(Highlights(), planes, space)
    stop = float(lumas[weights > 0].max(initial=start))
    if stop <= start + 0.01 or abs(((light - wanted) * weights).sum(dtype=np.float64)) <= 4 * negligible:
        return Highlights()
    position = np.clip((lumas - start) / (stop - start), 0, 1) * (_KNOTS - 1)
    below = np.minimum(position.astype(np.intp), _KNOTS - 2)
    upper = weights * (position - below)

    def by_knot(values: Floats) -> Doubles:
        sums = np.bincount(below, values * (weights - upper), _KNOTS) + np.bincount(below + 1, values * upper, _KNOTS)
        return np.asarray(np.maximum(sums, 0) + negligible / _KNOTS, np.float64)

    shifts, goal = np.zeros(_KNOTS), by_knot(wanted)
    for _ in range(4):
        shifts[1:] += np.log(goal / by_knot(light))[1:]
        fitted = Highlights(start, stop, tuple(np.clip(shifts, -_MOST_SHIFT, _MOST_SHIFT).astype(np.float16).tolist()))
        light = _rendered_light(fitted, planes, space)
    return fitted


def _rendered_light(highlights: Highlights, planes: Floats, space: LogSpace) -> Floats:
    pixels = np.empty(planes.shape[::-1], np.float32)
    highlights.render(planes.copy(order="C"), space, 0, pixels)
    return _light(pixels, space)


def _light(pixels: Floats, space: LogSpace) -> Floats:
    """Luminance in units of the toe, which keeps it within float32."""
    return pointwise.weigh(pixels, space.luminance_weights / np.float32(space.toe))
