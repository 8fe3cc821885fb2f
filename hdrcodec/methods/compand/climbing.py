"""Chooses how strongly a TIFF of whole numbers, or of one channel, is compressed.

More strength lowers the typical error, but past some point it raises the worst one, beside strong edges.
"""

from functools import cache

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.errors import collecting_warnings, repeat_warnings
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import Limits
from hdrcodec.files.table import FORMATS
from hdrcodec.methods.compand.decoder import open_compand
from hdrcodec.methods.gainmap.options import GainMapReading
from hdrcodec.methods.method import FoundFile
from hdrcodec.methods.prepared import Prepared

_RUNGS = (10, 30, 50, 70, 90, 100)  # qualities
_SLACK_IN_COUNTS, _SLACK_IN_PROPORTION = 1.15, 1.35


def never_worse(prepared: Prepared[bytes], image: HdrImage, limits: Limits) -> Prepared[bytes]:
    """Each quality gives the file of the highest rung under it that is better than the rungs below."""
    units = 1.0 if image.integer else _sizes_of(image.pixels)

    @cache
    def attempt(quality: float) -> tuple[bytes, list[str], float, float]:
        with collecting_warnings() as warnings:
            data = prepared.at(quality)
        opened = open_compand(FoundFile(FORMATS["tiff"], data), GainMapReading(limits=limits))
        assert opened is not None
        errors = np.nan_to_num(np.abs(opened.decode().pixels - image.pixels), posinf=0) / units
        return data, warnings, float(np.square(errors, dtype=np.float64).mean()), float(errors.max())

    def tolerated(worst: float) -> float:
        return max(_SLACK_IN_COUNTS * worst, worst + 1) if image.integer else _SLACK_IN_PROPORTION * worst

    def at(quality: float) -> bytes:
        data, warnings, typical, least_worst = attempt(_RUNGS[0])
        for other, others_warnings, mean, worst in (attempt(rung) for rung in _RUNGS[1:] if rung <= quality):
            if mean <= typical and worst <= tolerated(least_worst):
                data, warnings, typical, least_worst = other, others_warnings, mean, min(worst, least_worst)
        repeat_warnings(warnings)
        return data

    return Prepared(at)


def _sizes_of(pixels: Floats) -> Doubles:
    """Whole numbers err in counts, and others in proportion to these."""
    sizes = np.nan_to_num(np.abs(pixels, dtype=np.float64), posinf=0)
    return np.asarray(sizes + max(float(np.median(sizes)) / 10, float(sizes.max()) * 1e-9, 1e-44), np.float64)
