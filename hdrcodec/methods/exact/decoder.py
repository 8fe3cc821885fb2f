"""Opens lossless and bounded files."""

from functools import partial

from hdrcodec.core.errors import warn
from hdrcodec.core.image import HdrImage, with_pixels, with_provenance
from hdrcodec.core.limits import Limits
from hdrcodec.core.rows import ArrayRows
from hdrcodec.files.handler import Opened, upright_image
from hdrcodec.methods.exact.record import EXACT_RECORD, ExactRecord
from hdrcodec.methods.header.decoding import CHANGED, ParsedFile, parse_header_of
from hdrcodec.methods.header.fingerprint import Change
from hdrcodec.methods.method import FoundFile, MethodReading


def open_exact(found: FoundFile, options: MethodReading) -> Opened | None:
    parsed = parse_header_of(found, EXACT_RECORD)
    if parsed is None:
        return None
    return Opened(parsed.info, partial(_decode, parsed, options.limits))


def _decode(parsed: ParsedFile[ExactRecord], limits: Limits) -> HdrImage:
    header, file = parsed.header, parsed.file
    limits.check(header.width, header.height)
    pixels, alpha = header.method.samples((header.height, header.width, header.space.channels))
    plane, premultiplied = None if alpha is None else alpha[..., 0], header.method.premultiplied
    image = upright_image(pixels, header.space.primaries, file.orientation, plane, *file.metadata(), premultiplied)
    # The record does not name the source's type. Only half floats, as a rule, have values that half floats hold.
    is_half = not (header.integer or header.method.max_error)
    image = with_provenance(with_pixels(image, integer=header.integer), is_half=is_half)
    if _is_changed(parsed, limits):
        warn(f"{CHANGED}; this is the HDR image as it was before")
        return image
    return parsed.with_base(image, is_generated=header.method.has_generated_base)


def _is_changed(parsed: ParsedFile[ExactRecord], limits: Limits) -> bool:
    fingerprint, jpeg = parsed.header.fingerprint, parsed.file.jpeg
    if fingerprint is None or fingerprint.is_intact(jpeg):
        return False
    return fingerprint.compare(jpeg, ArrayRows(parsed.file.read(limits)[0].samples)) is not Change.NONE
