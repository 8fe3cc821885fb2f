"""The codec's steps as the firmware runs them: in strips, with a fixed number of rounds, and within a byte budget."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from hdrcodec.camera.profile import CameraProfile
from hdrcodec.core.arrays import Floats, Strips
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.limits import DEFAULT_LIMITS
from hdrcodec.core.rows import PixelRows
from hdrcodec.core.threads import over_strips
from hdrcodec.files.jpeg import chunks
from hdrcodec.files.jpeg.plan import Plan, plan_for, visible_step
from hdrcodec.files.jpeg.reader import DecodedBands
from hdrcodec.files.jpeg.segments import Jpeg
from hdrcodec.files.jpeg.writer import BaselineCoder, baseline_size
from hdrcodec.methods.carrier import Carrier
from hdrcodec.methods.compand.compressor import draft_base
from hdrcodec.methods.compand.encoder import companded, naturally_companded
from hdrcodec.methods.compand.method import COMPAND
from hdrcodec.methods.compand.sensitivity import compact_sensitivity, natural_sensitivity
from hdrcodec.methods.compand.styles import PHOTOGRAPH
from hdrcodec.methods.gainmap.jpeg import GainMap
from hdrcodec.methods.gainmap.screen import make_screen_map
from hdrcodec.methods.header.encoding import Encoded
from hdrcodec.methods.header.highlights import Highlights
from hdrcodec.methods.sidecar.encoder import draft_guide, make_sidecar
from hdrcodec.methods.sidecar.options import SidecarOptions
from hdrcodec.tonemapping.natural.draft import draft_natural
from hdrcodec.tonemapping.natural.grade import Grade, Intent, grade_scene

_SCREEN_SHARE, _SCREEN_BYTES = 0.02, 2500  # what a screen map usually takes, and its metadata


class _TooLargeError(Exception):
    pass


def encode_frame(
    pixels: PixelRows, profile: CameraProfile, *, aim: int, most: int
) -> tuple[Jpeg, GainMap | None] | None:
    """A baseline JPEG with our header, and its map for HDR screens. None if the picture alone passes `most` bytes.

    The quality is the best at which both should come to `aim` bytes.
    """
    space, is_compand = fit_log_space(pixels, "rec709", lossless=False), profile.method == COMPAND.name
    grade = grade_scene(pixels, space, Intent()) if profile.look == "natural" else None
    rows, sensitivity, finish = (_companding if is_compand else _with_sidecar)(pixels, space, grade, profile.rounds)
    aim = int(aim * (1 - _SCREEN_SHARE)) - _SCREEN_BYTES if profile.screen else aim
    quality, plan = _plan_for_size(rows, pixels.height, sensitivity(), aim, profile.quality)
    jpeg = _baseline_within(rows, pixels, plan, most)
    del rows, sensitivity, plan  # their memory is needed for a sidecar
    if jpeg is None:
        return None
    carrier, options = Carrier(DecodedBands(jpeg, DEFAULT_LIMITS), jpeg), SidecarOptions(quality=quality, effort="fast")
    stops = grade.exposure if grade else None
    # A sensor clips the suns whose light would need correcting.
    header = replace(finish(carrier, options), exposure=stops).header(Highlights())
    screen_map = make_screen_map(pixels, "rec709", carrier, stops, options) if profile.screen else None
    return jpeg.adding(chunks.split(header)), screen_map


# A base's rows, its sensitivity, and the step that follows once it is coded.
_Steps: TypeAlias = tuple[Strips, Callable[[], Floats], Callable[[Carrier, SidecarOptions], Encoded[Any]]]


def _companding(pixels: PixelRows, space: LogSpace, grade: Grade | None, rounds: int) -> _Steps:
    if grade:
        natural = draft_natural(pixels, grade, ycbcr=True, rounds=rounds)
        return (
            natural.rows,
            partial(natural_sensitivity, natural, space),
            lambda carrier, _: naturally_companded(space, carrier, natural),
        )
    compact = draft_base(pixels, space, PHOTOGRAPH, tolerance=0, rounds=rounds, ycbcr=True)
    return (
        compact.rows,
        partial(compact_sensitivity, compact),
        lambda carrier, _: companded(space, carrier, compact.companding),
    )


def _with_sidecar(pixels: PixelRows, space: LogSpace, grade: Grade | None, rounds: int) -> _Steps:
    return *draft_guide(pixels, space, grade, ycbcr=True), partial(make_sidecar, pixels, space, tailored=True)


def _plan_for_size(rows: Strips, height: int, sensitivity: Floats, size: int, best_quality: int) -> tuple[int, Plan]:
    """The best quality that is expected to fit, or 1, and its plan."""

    def expected(quality: int) -> int:
        return baseline_size(rows, height, plan_for(sensitivity, visible_step(quality)))

    fits = expected(best_quality) <= size
    quality = best_quality if fits else max(bisect_right(range(1, best_quality), size, key=expected), 1)
    return quality, plan_for(sensitivity, visible_step(quality))


def _baseline_within(rows: Strips, pixels: PixelRows, plan: Plan, room: int) -> Jpeg | None:
    """It stops as soon as the room is used up, so a file that is too large never takes memory."""
    height, width, _ = pixels.shape
    coder = BaselineCoder(rows, height, plan)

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
