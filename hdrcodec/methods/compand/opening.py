"""Opens compand files. What decodes them is imported only when their pixels are wanted."""

from functools import partial

from hdrcodec.core.deferring import deferred
from hdrcodec.files.handler import Opened
from hdrcodec.files.profile_tag import tag_in
from hdrcodec.methods.compand.records import COMPAND_RECORD, NATURAL_RECORD, NaturalRecord
from hdrcodec.methods.header.decoding import ParsedFile, has_changed_base, parse_header_of
from hdrcodec.methods.method import FoundFile, MethodReading

_BRIGHTEST_TO_AVERAGE = 256  # times SDR white
_decoder = partial(deferred, "methods.compand.decoder")


def open_compand(found: FoundFile, options: MethodReading) -> Opened | None:
    if edited := _open_if_edited(found, options):
        return edited
    if natural := parse_header_of(found, NATURAL_RECORD):
        reduce = partial(_decoder("decode_resized"), natural, options) if _can_be_halved(natural) else None
        return Opened(natural.info, partial(_decoder("decode_natural"), natural, options), decode_resized=reduce)
    if compact := parse_header_of(found, COMPAND_RECORD):
        return Opened(compact.info, partial(_decoder("decode_compact"), compact, options))
    return None


def _open_if_edited(found: FoundFile, options: MethodReading) -> Opened | None:
    """None if there is no tag, or if a header still fits the base and so gives the image exactly."""
    handler = found.format.handler
    contents = tag_in(handler.find_profile(found.data)) if handler.find_profile else None
    if contents is None and not (options.transfer and found.with_header):
        return None
    if found.with_header and not has_changed_base(found.with_header, options.limits):
        return None
    if options.transfer or contents is None:  # the caller wants the picture as it is
        return handler.open(found.data, options)
    from hdrcodec.methods.compand.edited import open_edited

    return open_edited(found, contents, options)


def _can_be_halved(parsed: ParsedFile[NaturalRecord]) -> bool:
    """A small light loses its energy when its codes are averaged, so a scene with a sun is decoded whole."""
    header, jpeg = parsed.header, parsed.file.jpeg
    if jpeg is None or header.exposure is None or header.highlights.peaks or header.origin or header.integer:
        return False
    is_intact = header.fingerprint is not None and header.fingerprint.is_intact(jpeg)
    return is_intact and max(header.space.high) * 2**header.exposure <= _BRIGHTEST_TO_AVERAGE
