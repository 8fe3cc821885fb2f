"""Opens a file with the method or the format that claims it."""

from dataclasses import replace
from typing import Any

from hdrcodec.core import storage
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.image import HdrImage, other_metadata_of, with_provenance
from hdrcodec.core.resizing import Region
from hdrcodec.files.handler import Opened, Resized
from hdrcodec.files.info import ImageInfo
from hdrcodec.files.table import recognise
from hdrcodec.methods.gainmap import GAINMAP
from hdrcodec.methods.gainmap.decoder import with_screen_map
from hdrcodec.methods.method import FoundFile
from hdrcodec.methods.table import METHODS, ReadRequest


def open_source(source: storage.Source, **options: Any) -> Opened:
    """Recognises a file by its content, and opens it without decoding any pixels."""
    data, request = storage.load(source), ReadRequest(**options)
    found = FoundFile(recognise(data), data)
    opened = _opened_original(found, request) or _opened(found, request)
    request.check_against(opened.info)

    def decode() -> HdrImage:
        return _completed(opened.decode(), opened.info, found)

    def decode_resized(region: Region) -> Resized | None:
        resized = opened.decode_resized(region) if opened.decode_resized and region.reduction > 1 else None
        return resized and replace(resized, image=_completed(resized.image, opened.info, found))

    return Opened(opened.info, decode, opened.gain_map, opened.decode_resized and decode_resized)


def _claimed(found: FoundFile, request: ReadRequest) -> Opened | None:
    claims = (method.open(found, request.for_method[name]) for name, method in METHODS.items())
    opened = next(filter(None, claims), None)
    if opened and opened.info.header:
        return with_screen_map(opened, found, request.for_method[GAINMAP.name])
    return opened


def _opened(found: FoundFile, request: ReadRequest) -> Opened:
    return _claimed(found, request) or found.format.handler.open(found.data, request.for_format)


def _opened_original(outer: FoundFile, request: ReadRequest) -> Opened | None:
    """The file that this one was recompressed from, if a method claims that."""
    find_original = outer.format.handler.find_original
    try:
        data = find_original(outer.data, request.for_format.limits) if find_original else None
    except HdrCodecError as error:
        opened = _opened(outer, request)  # if this fails too, its error says more
        warn(f"{error.args[0]}, so any gain map or HDR data in that is lost")
        return opened
    found = FoundFile(recognise(data), data) if data else None
    if found is None or (inner := _claimed(found, request)) is None:
        return None
    return replace(inner, info=replace(inner.info, format=outer.format.name))


def _completed(image: HdrImage, info: ImageInfo, found: FoundFile) -> HdrImage:
    find_other_metadata = found.format.handler.find_other_metadata
    if info.transfer not in (None, "linear"):  # a non-linear signal was graded for a display
        image = with_provenance(image, is_display_referred=True)
    if find_other_metadata is None:
        return image
    other, unread = find_other_metadata(found.data), other_metadata_of(image).unsupported
    return with_provenance(image, other_metadata=replace(other, unsupported=other.unsupported + unread))
