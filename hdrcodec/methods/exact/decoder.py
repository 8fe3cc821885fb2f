"""Opens lossless and bounded files."""

from functools import partial

from hdrcodec.core.errors import warn
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import Limits
from hdrcodec.core.rows import ArrayRows
from hdrcodec.files.handler import Opened, upright_image
from hdrcodec.methods.exact.record import EXACT_RECORD, ExactRecord
from hdrcodec.methods.gainmap.decoder import with_screen_map
from hdrcodec.methods.gainmap.options import GainMapReading
from hdrcodec.methods.header.decoding import CHANGED, HeadedFile, open_headed
from hdrcodec.methods.header.seal import Change
from hdrcodec.methods.kept_base import remembering
from hdrcodec.methods.method import FoundFile


def open_exact(found: FoundFile, options: GainMapReading) -> Opened | None:
    headed = open_headed(found, EXACT_RECORD)
    if headed is None:
        return None
    return with_screen_map(Opened(headed.facts, partial(_decode, headed, options.limits)), found, options)


def _decode(headed: HeadedFile[ExactRecord], limits: Limits) -> HdrImage:
    header, file = headed.header, headed.file
    limits.check(header.width, header.height)
    pixels, alpha = header.method.samples((header.height, header.width, header.space.channels))
    plane, premultiplied = None if alpha is None else alpha[..., 0], header.method.premultiplied
    image = upright_image(pixels, header.space.primaries, file.orientation, plane, *file.metadata(), premultiplied)
    image, is_ours = image._derived(integer=header.integer), header.method.has_own_base
    if _is_changed(headed, limits):
        warn(f"{CHANGED}; this is the HDR image as it was before")
    elif header.exposure is not None or not is_ours:
        remembering(image, picture=partial(headed.base_picture, limits), tailored=is_ours, exposure=header.exposure)
    return image


def _is_changed(headed: HeadedFile[ExactRecord], limits: Limits) -> bool:
    seal, coded = headed.header.seal, headed.file.jpeg.coded if headed.file.jpeg else b""
    if seal is None or seal.is_intact(coded):
        return False
    return seal.compare(coded, ArrayRows(headed.file.read(limits)[0].samples)) is not Change.NONE
