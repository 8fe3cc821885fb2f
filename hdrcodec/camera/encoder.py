"""The codec's steps as the firmware runs them: in strips, with a fixed number of rounds, and within a byte budget."""

from bisect import bisect_right

from hdrcodec.camera.profile import CameraProfile
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.limits import DEFAULT_LIMITS
from hdrcodec.core.rows import PixelRows
from hdrcodec.core.threads import over_strips
from hdrcodec.files.jpeg import chunks
from hdrcodec.files.jpeg.plan import Plan, plan_for, visible_step
from hdrcodec.files.jpeg.reader import DecodedBands
from hdrcodec.files.jpeg.segments import Jpeg
from hdrcodec.files.jpeg.writer import BaselineCoder, baseline_size
from hdrcodec.methods.carrier import Carrier
from hdrcodec.methods.compand.compressor import Draft, draft_base
from hdrcodec.methods.compand.encoder import companded
from hdrcodec.methods.compand.method import COMPAND
from hdrcodec.methods.compand.record import COMPAND_RECORD
from hdrcodec.methods.compand.sensitivity import block_sensitivity
from hdrcodec.methods.compand.styles import PHOTOGRAPH
from hdrcodec.methods.header.header import pack_header
from hdrcodec.methods.header.highlights import Highlights
from hdrcodec.methods.sidecar.encoder import draft_guide, make_sidecar
from hdrcodec.methods.sidecar.options import SidecarOptions
from hdrcodec.methods.sidecar.record import SIDECAR_RECORD


class _TooLargeError(Exception):
    pass


def encode_frame(pixels: PixelRows, profile: CameraProfile, *, aim: int, most: int) -> Jpeg | None:
    """A baseline JPEG with our header, at a quality that should give `aim` bytes. None if it passes `most`."""
    space = fit_log_space(pixels, "rec709", lossless=False)
    if profile.method == COMPAND.name:
        draft = draft_base(pixels, space, PHOTOGRAPH, tolerance=0, rounds=profile.rounds, ycbcr=True)
    else:
        draft = draft_guide(pixels, space, ycbcr=True)
    quality, plan = _plan_for_size(draft, aim, profile.quality)
    jpeg, companding = _baseline_within(draft, plan, most), draft.companding
    del draft, plan  # their memory is needed for a sidecar
    if jpeg is None:
        return None
    carrier = Carrier(DecodedBands(jpeg, DEFAULT_LIMITS), jpeg)
    highlights = Highlights()  # a sensor clips the suns that would need correcting
    if profile.method == COMPAND.name:
        header = pack_header(companded(space, carrier, companding).header(highlights), COMPAND_RECORD)
    else:
        encoded = make_sidecar(pixels, space, carrier, SidecarOptions(quality=quality, effort="fast"), tailored=True)
        header = pack_header(encoded.header(highlights), SIDECAR_RECORD)
    return jpeg.adding(chunks.split(header))


def _plan_for_size(draft: Draft, size: int, best_quality: int) -> tuple[int, Plan]:
    """The best quality that is expected to fit, or 1, and its plan."""
    sensitivity = block_sensitivity(draft)

    def expected(quality: int) -> int:
        return baseline_size(draft.rows, draft.pixels.height, plan_for(sensitivity, visible_step(quality)))

    fits = expected(best_quality) <= size
    quality = best_quality if fits else max(bisect_right(range(1, best_quality), size, key=expected), 1)
    return quality, plan_for(sensitivity, visible_step(quality))


def _baseline_within(draft: Draft, plan: Plan, room: int) -> Jpeg | None:
    """It stops as soon as the room is used up, so a file that is too large never takes memory."""
    height, width, _ = draft.pixels.shape
    coder = BaselineCoder(draft.rows, height, plan)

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
