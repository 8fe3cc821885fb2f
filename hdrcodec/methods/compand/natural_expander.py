"""One-shot range expansion of a base that has the natural look."""

from collections.abc import Callable

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.colour.primaries import conversion
from hdrcodec.core.kernels.natural import finish_light
from hdrcodec.core.rows import CodeRows
from hdrcodec.core.threads import over_strips
from hdrcodec.files.jpeg.smoothing import Smoothing
from hdrcodec.methods.compand.natural_record import NaturalRecord
from hdrcodec.tonemapping.natural.painting import Painting


def expand_natural(
    base: CodeRows,
    record: NaturalRecord,
    space: LogSpace,
    smoothing: Smoothing,
    correct: Callable[[Floats, int], None] | None = None,
) -> Floats:
    """The whole image. `correct` is given each finished strip, and its top row, while that is still in cache."""
    height, width, channels = base.shape
    pixels, finish = np.empty(base.shape, np.float32), finisher(record.painting, space)

    def unpaint(top: int, bottom: int, light: Floats, levels: Floats) -> None:
        record.painting.unpaint(smoothing.planes(base, top, bottom), light, levels, ycbcr=record.ycbcr)

    def store(top: int, light: Floats, local: tuple[Floats, Floats] | None) -> None:
        strip = pixels[top : top + light.shape[1]]
        finish(light, local, strip)
        if correct:
            correct(strip, top)

    def in_one_pass(top: int, bottom: int) -> None:
        light = np.empty((channels, bottom - top, width), np.float32)
        unpaint(top, bottom, light, np.empty(light.shape[1:], np.float32))
        store(top, light, None)

    if record.control is None:
        over_strips(in_one_pass, height, width)
        return pixels

    # Between the two passes, a strip's planes wait in the memory that its pixels will take.
    def waiting(top: int, bottom: int) -> Floats:
        return pixels[top:bottom].reshape(channels, bottom - top, width)

    levels = np.empty((height, width), np.float32)
    over_strips(lambda top, bottom: unpaint(top, bottom, waiting(top, bottom), levels[top:bottom]), height, width)
    expansion = record.control.expansion(levels)

    def expand(top: int, bottom: int) -> None:
        store(top, waiting(top, bottom).copy(), (levels[top:bottom], expansion.rows(levels[top:bottom], top)))

    over_strips(expand, height, width)
    return pixels


def finisher(painting: Painting, space: LogSpace) -> Callable[[Floats, tuple[Floats, Floats] | None, Floats], None]:
    """A function that fills pixels from planes of light, given their levels before and after local expansion."""
    matrix = (conversion("rec709", space.primaries) if space.channels == 3 else np.eye(1)) * painting.unit
    to_pixels, bounds = np.ascontiguousarray(matrix, np.float32), np.array([space.low, space.high], np.float32)
    return lambda light, local, pixels: finish_light(light, local, painting.squeeze.numbers, to_pixels, bounds, pixels)
