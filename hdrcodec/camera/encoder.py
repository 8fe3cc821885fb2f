"""The codec's steps as the firmware runs them: in strips, with a fixed number of rounds, and within a byte budget."""

from bisect import bisect_right
from dataclasses import replace

from hdrcodec.camera.profile import CameraProfile
from hdrcodec.core.arrays import Strips
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.limits import DEFAULT_LIMITS
from hdrcodec.core.rows import PixelRows
from hdrcodec.core.threads import over_strips
from hdrcodec.files.jpeg.gain_map import GainMap
from hdrcodec.files.jpeg.metadata import header_segments
from hdrcodec.files.jpeg.quantisation import Quantisation
from hdrcodec.files.jpeg.reader import DecodedBands
from hdrcodec.files.jpeg.segments import Jpeg
from hdrcodec.files.jpeg.writer import BaselineCoder
from hdrcodec.methods.carrier import CodedBase
from hdrcodec.methods.compand.encoder import draft_for_jpeg
from hdrcodec.methods.compand.method import COMPAND
from hdrcodec.methods.gainmap.note import PrivateMapMetadata
from hdrcodec.methods.gainmap.screen import make_screen_map
from hdrcodec.methods.header.highlight_fitting import fit_to_a_sample
from hdrcodec.methods.own_base import BaseDraft
from hdrcodec.methods.sidecar.encoder import draft_guide, make_sidecar
from hdrcodec.methods.sidecar.options import SidecarOptions
from hdrcodec.tonemapping.natural.analysis import Intent, analyse_scene

_TOLERANCE = 2e-3  # of the search for a companded base
_SCREEN_SHARE, _SCREEN_BYTES = 0.02, 2500  # what a screen map usually takes, and its metadata


class _TooLargeError(Exception):
    pass


def encode_frame(
    pixels: PixelRows, profile: CameraProfile, *, aim: int, most: int
) -> tuple[Jpeg, GainMap | None] | None:
    """A baseline JPEG with our header, and its map for HDR screens. None if the picture alone passes `most` bytes.

    The quality is the best at which both should come to `aim` bytes.
    """
    space = fit_log_space(pixels, "rec709", lossless=False)
    grade = analyse_scene(pixels, space, Intent()) if profile.look == "natural" else None
    if profile.method == COMPAND.name:
        base, finish = draft_for_jpeg(pixels, space, grade, _TOLERANCE, profile.rounds)
    else:
        base, finish = draft_guide(pixels, space, grade, ycbcr=True), None
    aim = int(aim * (1 - _SCREEN_SHARE)) - _SCREEN_BYTES if profile.screen else aim
    quality = _quality_for_size(base, aim, profile.quality)
    jpeg = _baseline_within(base.rows, pixels, base.quantisation(quality), most)
    del base  # its memory is needed for a sidecar
    if jpeg is None:
        return None
    coded, options = CodedBase(DecodedBands(jpeg, DEFAULT_LIMITS), jpeg), SidecarOptions(quality=quality, effort="fast")
    stops = grade.exposure if grade else None
    encoded = finish(coded) if finish else make_sidecar(pixels, space, coded, options, tailored=True)
    assert encoded.decoder is not None
    # A sensor clips the suns that a sample would miss.
    header = replace(encoded, exposure=stops).header(fit_to_a_sample(pixels, space, encoded.decoder()))
    source = PrivateMapMetadata(primaries="rec709", own_base=True, is_natural=grade is not None)
    screen_map = make_screen_map(pixels, coded, source, stops, options) if profile.screen else None
    return jpeg.adding(header_segments(header)), screen_map


def _quality_for_size(base: BaseDraft, size: int, best: int) -> int:
    """The best that is expected to fit, or 1. Each estimate takes time, so the search starts with short strides."""
    too_large, stride = best + 1, 1
    while (fitting := max(too_large - stride, 1)) > 1 and base.jpeg_size(fitting) > size:
        too_large, stride = fitting, 3 * stride - 1
    return fitting + bisect_right(range(fitting + 1, too_large), size, key=base.jpeg_size)


def _baseline_within(rows: Strips, pixels: PixelRows, quantisation: Quantisation, room: int) -> Jpeg | None:
    """It stops as soon as the room is used up, so a file that is too large never takes memory."""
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
