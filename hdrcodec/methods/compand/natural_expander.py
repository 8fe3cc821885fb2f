"""One-shot range expansion of a base that has the natural look."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.rows import Rows
from hdrcodec.core.subbands.pyramid import StripAnalysis, Synthesis
from hdrcodec.core.threads import over_strips
from hdrcodec.files.jpeg.smoothing import Smoothing
from hdrcodec.files.sdr import CodedBase
from hdrcodec.methods.base.natural import finisher
from hdrcodec.methods.compand.records import NaturalRecord


def expand_natural(
    read_base: Callable[[], Rows[Any]],
    record: NaturalRecord,
    space: LogSpace,
    smoothing: Smoothing,
    correct: Callable[[Floats, int], None] | None = None,
) -> Floats:
    """The whole image. `correct` is given each decoded strip, and its top row, while that is still in cache.

    The base is read here so that it can be freed halfway, before memory is at its peak.
    """
    base = read_base()
    height, width, channels = base.shape
    pixels, finish = np.empty(base.shape, np.float32), finisher(record.tone_map, space)

    def inverted(base: Rows[Any], top: int, bottom: int) -> tuple[Floats, Floats]:
        return record.tone_map.invert(smoothing.planes(base, top, bottom), ycbcr=record.ycbcr)

    def store(top: int, light: Floats, local: tuple[Floats, Floats] | None) -> None:
        strip = pixels[top : top + light.shape[1]]
        finish(light, local, strip)
        if correct:
            correct(strip, top)

    def expand_globally(base: Rows[Any], top: int, bottom: int) -> None:
        store(top, inverted(base, top, bottom)[0], None)

    if record.control is None:
        over_strips(partial(expand_globally, base), height, width)
        return pixels

    # Between the two passes, a strip's planes wait in the memory that its pixels will take.
    def waiting(top: int, bottom: int) -> Floats:
        return pixels[top:bottom].reshape(channels, bottom - top, width)

    analysis = StripAnalysis(height, width, record.control.window)

    def analyse(base: Rows[Any], top: int, bottom: int) -> None:
        start, stop = analysis.reach(top, bottom)
        light, log_norms = inverted(base, start, stop)
        waiting(top, bottom)[:] = light[:, top - start : bottom - start]
        analysis.add(log_norms, top, bottom)

    over_strips(partial(analyse, base), height, width)
    del base
    maps = record.control.expansion_of(analysis.pyramid(record.control.levels))
    over_strips(lambda a, b: store(a, waiting(a, b).copy(), maps.strips(a, b - a, width)), height, width)
    return pixels


def expand_by_maps(
    base: CodedBase, record: NaturalRecord, maps: Synthesis | None, space: LogSpace, top: int, bottom: int
) -> Floats:
    """Approximates rows of `expand_natural` with the encoder's maps, which spares analysing the whole base."""
    light, log_norms = record.tone_map.invert(base.smoothing.planes(base.samples, top, bottom), ycbcr=record.ycbcr)
    pixels = np.empty((*log_norms.shape, len(light)), np.float32)
    finisher(record.tone_map, space)(light, maps.strips(top, *log_norms.shape) if maps else None, pixels)
    return pixels
