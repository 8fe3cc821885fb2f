"""Removes the large blobs that cameras and editors embed in metadata: depth maps, previews, masks and maker notes."""

import re
import struct
from contextlib import suppress
from dataclasses import replace

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.metadata import xmp
from hdrcodec.core.metadata.exif import (
    EXIF_DIRECTORY,
    GPS_DIRECTORY,
    INTEROPERABILITY_DIRECTORY,
    MAKER_NOTE,
    PREFIX,
    directory,
)
from hdrcodec.core.metadata.ifd import pack_directory
from hdrcodec.core.provenance import OtherMetadata, UnsupportedMetadata

_LARGE = 4096  # bytes
_LONGER_THAN_WORDS = 40  # base64 comes in lines of 76 characters or more
_NAME = rb"[\w.-]{1,64}:[\w.-]{1,64}"
_ATTRIBUTE = re.compile(rb"""\s(%b)=(?:"([^"<]*)"|'([^'<]*)')""" % _NAME)
_ELEMENT = re.compile(rb"<(%b)>([^<]*)</\1>" % _NAME)
_PHOTOSHOP = "http://ns.adobe.com/photoshop/1.0/"


def without_embedded_data(
    exif: bytes | None, packet: bytes | None, other: OtherMetadata
) -> tuple[bytes | None, bytes | None, OtherMetadata]:
    """What is removed is listed as unsupported, so that writing warns of it."""
    smaller_exif = exif and _without_large_maker_note(exif)
    smaller_packet, names = _without_blobs(packet) if packet else (None, [])
    lost = ["the camera's maker note"] * (smaller_exif != exif) + [f"the XMP property {name}" for name in names]
    unsupported = (*other.unsupported, *map(UnsupportedMetadata, lost))
    return smaller_exif, smaller_packet, replace(other, unsupported=unsupported)


def _without_large_maker_note(exif: bytes) -> bytes:
    """Only a maker note has offsets that we do not know, so without it the directories can be packed anew."""
    with suppress(HdrCodecError):
        first = directory(exif)
        fields = first.fields({EXIF_DIRECTORY, GPS_DIRECTORY, INTEROPERABILITY_DIRECTORY})
        tags = fields.get(EXIF_DIRECTORY)
        if isinstance(tags, dict) and isinstance(note := tags.pop(MAKER_NOTE, None), tuple) and note[1] >= _LARGE:
            start = first.data[:4] + struct.pack(first.order + "I", 8)
            return PREFIX + start + pack_directory(fields, first.order, 8)
    return exif


def _without_blobs(packet: bytes) -> tuple[bytes, list[str]]:
    names = []

    def unless_blob(found: re.Match[bytes]) -> bytes:
        value = b"".join(filter(None, found.groups()[1:]))
        if len(value) < _LARGE or not value.isascii() or len(value) < _LONGER_THAN_WORDS * len(value.split()):
            return found[0]
        names.append(found[1].decode())
        return b""

    packet = _ELEMENT.sub(unless_blob, _ATTRIBUTE.sub(unless_blob, packet))
    # Photoshop lists every document that was ever pasted from, which can come to megabytes.
    if len(packet) - len(shorter := xmp.without(packet, _PHOTOSHOP, "DocumentAncestors")) >= _LARGE:
        return shorter, [*names, "photoshop:DocumentAncestors"]
    return packet, names
