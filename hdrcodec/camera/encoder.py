"""Runs the codec's steps within the firmware's budgets: rows on demand, a fixed number of rounds, and a size."""

from dataclasses import replace

import numpy as np

from hdrcodec.camera.profile import CameraProfile
from hdrcodec.core.arrays import Strips
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import DEFAULT_LIMITS
from hdrcodec.core.rows import PixelRows
from hdrcodec.core.threads import over_strips
from hdrcodec.files.handler import SideData
from hdrcodec.files.jpeg.quantisation import Quantisation, quality_at_step, visible_step
from hdrcodec.files.jpeg.reader import DecodedBands
from hdrcodec.files.jpeg.segments import Jpeg
from hdrcodec.files.jpeg.writer import BaselineCoder
from hdrcodec.files.sdr import CodedBase
from hdrcodec.methods.base.coding import RenderedBase
from hdrcodec.methods.base.scene import Scene, analyse_for
from hdrcodec.methods.pipeline import all_side_data
from hdrcodec.methods.plan import Plan
from hdrcodec.methods.searches import USUAL_SLOPE
from hdrcodec.methods.table import METHODS

NO_METADATA = HdrImage([[0.0]])  # the firmware writes its own EXIF into the base
_TOLERANCE = 2e-3  # of the search for a companded base
_FULL_ENOUGH = np.log(0.97)
_SCREEN_FRACTION, _SCREEN_BYTES = 0.02, 2500  # a screen map's usual part of the file, and its metadata


class _TooLargeError(Exception):
    pass


def encode_frame(
    pixels: PixelRows, profile: CameraProfile, *, aim: int, most: int
) -> tuple[CodedBase, SideData] | None:
    """A baseline JPEG and its side data. None if the picture alone passes `most` bytes.

    The quality is the best at which both should come to `aim` bytes.
    """
    method = METHODS[profile.method]
    plan = Plan(
        method=method.name,
        options=method.options(),
        look=profile.look,
        warns_of_loss=False,
        screen=profile.screen,
        quality=profile.quality,
        effort="fast",
        rounds=profile.rounds,
        tolerance=_TOLERANCE,
    )
    scene = Scene(image=NO_METADATA, pixels=pixels, space=fit_log_space(pixels, "rec709", lossless=False))
    base = method.render(scene, analyse_for(scene, plan), plan)
    aim = int(aim * (1 - _SCREEN_FRACTION)) - _SCREEN_BYTES if profile.screen else aim
    plan = replace(plan, quality=_quality_for_size(base, aim, profile.quality))
    jpeg = _baseline_within(base.rows, pixels, base.quantisation(plan.quality), most)
    if jpeg is None:
        return None
    coded = CodedBase(DecodedBands(jpeg, DEFAULT_LIMITS), jpeg)
    return coded, all_side_data(scene, base, coded, plan)


def _quality_for_size(base: RenderedBase, size: int, best: int) -> int:
    """A quality that should nearly fill `size`, or 1. Estimates are slow, so each next one is interpolated."""
    fitting, too_large, quality, slope, last = 0, best + 1, best, USUAL_SLOPE, None
    while True:
        log_step, excess = np.log(visible_step(quality)), np.log(base.estimated_size(quality) / max(size, 1))
        fitting, too_large = (quality, too_large) if excess <= 0 else (fitting, quality)
        if too_large - fitting == 1 or _FULL_ENOUGH <= excess <= 0:
            return max(fitting, 1)
        if last:
            slope = min((excess - last[1]) / (log_step - last[0]), USUAL_SLOPE / 4)
        wanted, last = quality_at_step(np.exp(log_step - excess / slope)), (log_step, excess)
        quality = int(np.clip(wanted, fitting + 1, too_large - 1))


def _baseline_within(rows: Strips, pixels: PixelRows, quantisation: Quantisation, room: int) -> Jpeg | None:
    """None once the scan passes `room` bytes. Stopping early keeps an oversized file out of memory."""
    height, width, _ = pixels.shape
    coder = BaselineCoder(rows, height, quantisation)

    def code_strip(top: int, bottom: int) -> bytes:
        nonlocal room
        data = coder.rows(top, bottom)
        room -= len(data)
        if room < 0:
            raise _TooLargeError
        return data

    try:
        return coder.finish(over_strips(code_strip, height, width), height, width)
    except _TooLargeError:
        return None
