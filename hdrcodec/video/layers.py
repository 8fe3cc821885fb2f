"""Splits each frame into an SDR picture, the codes of a small HDR image, and a header."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.icc import SRGB
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.colour.logspace import LogSpace, luma, to_ycc
from hdrcodec.core.colour.primaries import Primaries
from hdrcodec.core.errors import warn
from hdrcodec.core.frozen import frozen
from hdrcodec.core.planes import sample_step
from hdrcodec.core.rows import ArrayRows
from hdrcodec.methods.header.header import Header
from hdrcodec.methods.header.highlight_fitting import fit_highlights
from hdrcodec.methods.header.highlights import Highlights
from hdrcodec.methods.sidecar.fitting import best_recovery, estimate_curves, show_one_scene
from hdrcodec.methods.sidecar.predictor import Predictor, shrink
from hdrcodec.methods.sidecar.record import SidecarRecord
from hdrcodec.methods.sidecar.recovery import recoverer
from hdrcodec.methods.sidecar.small_image import PackedPlanes
from hdrcodec.tonemapping.natural.analysis import Intent
from hdrcodec.video.grading import SteadyToneMapper

_TOP_CODE = 1023
_CUT_STOPS = 0.6  # the mean change in the frame's percentiles that starts a new scene
_TOE_DRIFT = 8  # as does a toe this far from the scene's
_REFIT_FRAMES = 24
_SPARE_RANGE = 0.5  # natural-log units, so that the codes' meaning seldom has to change
_PERCENTILES = np.arange(5, 100, 5)


@frozen
class Layers:
    sdr: Bytes
    codes: NDArray[np.uint16]  # Y, Cb and Cr of the log image
    header: Header[SidecarRecord]


class LayerSplitter:
    """Keeps its parameters constant between frames where it can, which saves headers and helps the video codec."""

    def __init__(self, fps: float, scale: int) -> None:
        self._fps, self._scale, self._age, self._warned = fps, scale, 0, False
        self._tone_mapper = SteadyToneMapper(fps)
        self._last: tuple[LogSpace, SidecarRecord, Floats] | None = None

    def __call__(self, pixels: Floats, primaries: Primaries, sdr: Bytes | None, intent: Intent) -> Layers:
        height, width, _ = pixels.shape
        sample = pixels[:: (step := sample_step(height, width)), ::step]
        own_space = fit_log_space(ArrayRows(pixels), primaries, lossless=False, quiet=True)
        space, record = self._carried_over(sample, own_space)
        lumas = luma(space.forward(sample))
        codes = self._tone_mapper(pixels, space, intent) if sdr is None else sdr
        predictor = Predictor(ArrayRows(codes), False, SRGB, space)
        cells = shrink(lambda top, bottom: [*space.forward(pixels[top:bottom])], height, width, self._scale)
        planes = to_ycc(cells)
        packing = record.planes if record and _holds(record.planes, planes) else _packing_for(planes)
        self._age = 0 if record is None else (self._age + 1) % _REFIT_FRAMES
        if record is None or self._age == 0:
            record = self._fitted(pixels, predictor, cells, packing, supplied=sdr is not None)
        current = replace(record, planes=packing)
        self._last = space, current, np.percentile(lumas, _PERCENTILES)
        highlights = fit_highlights(
            ArrayRows(pixels),
            space,
            lambda: recoverer(predictor, cells, self._scale, current.curves, current.recovery, relative=False),
        )
        header = Header(width=width, height=height, space=space, method=current, highlights=highlights)
        return Layers(codes, np.rint(_codes(packing, planes)).astype(np.uint16), header)

    def _carried_over(self, sample: Floats, own: LogSpace) -> tuple[LogSpace, SidecarRecord | None]:
        """The scene's log space and sidecar settings so far, or the frame's own space and None after a cut."""
        if self._last:
            space, record, percentiles = self._last
            change = np.abs(np.percentile(luma(space.forward(sample)), _PERCENTILES) - percentiles).mean() / np.log(2)
            if (
                change < _CUT_STOPS
                and space.primaries == own.primaries
                and 1 / _TOE_DRIFT < own.toe / space.toe < _TOE_DRIFT
            ):
                low, high = _bounds(own.low, space.low, -1), _bounds(own.high, space.high, 1)
                return replace(space, low=low, high=high), record
        self._tone_mapper = SteadyToneMapper(self._fps)
        return replace(own, low=_bounds(own.low, (0,) * 3, -1)), None

    def _fitted(
        self, pixels: Floats, predictor: Predictor, cells: Floats, packing: PackedPlanes, *, supplied: bool
    ) -> SidecarRecord:
        if supplied and not self._warned:
            self._warned = not show_one_scene(cells, predictor.cell_means(self._scale))
            if self._warned:
                warn("the SDR video does not seem to show the same scene as the HDR frames")
        # The video codec's errors are not known here, and our own shoulder would magnify them in a highlight.
        curves = estimate_curves(ArrayRows(pixels), predictor, self._scale, limit_gain=None if supplied else True)
        recovery = best_recovery(ArrayRows(pixels), predictor, cells, self._scale, curves)
        recovery = replace(recovery, guard_clipping=supplied)
        return SidecarRecord(self._scale, True, recovery, SRGB, curves, Highlights(), packing)


def _bounds(needed: tuple[float, ...], held: tuple[float, ...], sign: int) -> tuple[float, ...]:
    """Keeps each held bound that still covers the needed one. A new bound gets a margin."""
    return tuple(
        old if sign * old >= sign * new else min(1.25 * abs(new), 3e38) * sign
        for new, old in zip(needed, held, strict=True)
    )


def _codes(packing: PackedPlanes, planes: Floats) -> Floats:
    return np.asarray((planes - np.array(packing.offsets)[:, None, None]) / packing.unit, np.float32)


def _holds(packing: PackedPlanes, planes: Floats) -> bool:
    codes = _codes(packing, planes)
    return bool(codes.min() >= 0 and codes.max() <= _TOP_CODE)


def _packing_for(planes: Floats) -> PackedPlanes:
    low, high = planes.min(axis=(1, 2)), planes.max(axis=(1, 2))
    span = max(float((high - low).max()) + 2 * _SPARE_RANGE, 6)
    return PackedPlanes(tuple(((low + high - span) / 2).tolist()), float(np.float32(span / _TOP_CODE)), b"")
