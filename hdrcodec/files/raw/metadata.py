"""A raw file's EXIF, XMP and IPTC."""

import re
import struct
from contextlib import suppress
from typing import Any

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.metadata import exif_values as tags
from hdrcodec.core.metadata import xmp
from hdrcodec.core.metadata.exif import (
    EXIF_DIRECTORY,
    GPS_DIRECTORY,
    INTEROPERABILITY_DIRECTORY,
    MAKER_NOTE,
    PREFIX,
    directory,
)
from hdrcodec.core.metadata.ifd import Directory, Fields, pack_directory
from hdrcodec.core.provenance import OtherMetadata
from hdrcodec.files.jpeg.metadata import exif_of
from hdrcodec.files.jpeg.segments import MOST_PAYLOAD, parse_jpeg
from hdrcodec.files.tiff.exif import extract_exif
from hdrcodec.files.tiff.pages import IPTC_TAG, PHOTOSHOP_TAG, XMP_TAG, iptc_in

_COLOUR_SPACE = 40961
_DEVELOPING = "http://ns.adobe.com/camera-raw-settings/1.0/"
_BOXES_WITHIN = 1 << 20


def raw_exif(data: bytes, raw: Any, preview: bytes | None) -> bytes | None:
    """From the file's own tags, else from its preview's, and else from what LibRaw found."""
    candidates = [extract_exif(data), _canon_boxes(data)]
    with suppress(HdrCodecError):
        candidates.append(exif_of(parse_jpeg(preview or b"")))
    whole = next((exif for exif in candidates if _is_the_cameras(exif)), None)
    return _for_a_developed_picture(whole) if whole else _summary(raw, next(filter(None, candidates), None))


def raw_xmp(data: bytes) -> bytes | None:
    """Without another program's settings for developing, which this picture does not follow."""
    with suppress(HdrCodecError):
        return xmp.without(Directory.first(data, "the raw file").value(XMP_TAG), _DEVELOPING)
    return None


def raw_other_metadata(data: bytes) -> OtherMetadata:
    values = {}
    for tag in (IPTC_TAG, PHOTOSHOP_TAG):
        with suppress(HdrCodecError):
            values[tag] = Directory.first(data, "the raw file").value(tag)
    return OtherMetadata(iptc=iptc_in(values.get(IPTC_TAG, b""), values.get(PHOTOSHOP_TAG, b"")))


def _is_the_cameras(exif: bytes | None) -> bool:
    """LibRaw makes up a few tags for a preview that has none, with the date in the wrong one."""
    return bool(tags.number_in(exif, tags.SECONDS)) and not tags.text_in(exif, tags.SOFTWARE).startswith("dcraw")


def _canon_boxes(data: bytes) -> bytes | None:
    """CR3 keeps each directory as a TIFF of its own."""
    boxes = re.finditer(rb"(CMT[124])(?=II\*)", data[:_BOXES_WITHIN])
    found = {box[1]: data[box.end() :][:MOST_PAYLOAD] for box in boxes}
    with suppress(HdrCodecError, KeyError):
        fields: Fields = {tag: each for tag, each in directory(found[b"CMT1"]).fields().items() if tag >= 270}
        for tag, name in ((EXIF_DIRECTORY, b"CMT2"), (GPS_DIRECTORY, b"CMT4")):
            fields |= {tag: directory(found[name]).fields()} if name in found else {}
        return _packed(fields, "<")
    return None


def _for_a_developed_picture(exif: bytes) -> bytes:
    """A maker note's offsets lead into the raw file, and the colour space is that of the camera's own JPEG."""
    first = directory(exif)
    fields = first.fields({EXIF_DIRECTORY, GPS_DIRECTORY})
    if isinstance(shot := fields.get(EXIF_DIRECTORY), dict):
        stale = (MAKER_NOTE, _COLOUR_SPACE, INTEROPERABILITY_DIRECTORY)
        fields[EXIF_DIRECTORY] = {tag: field for tag, field in shot.items() if tag not in stale}
    return _packed(fields, first.order)


def _packed(fields: Fields, order: str) -> bytes:
    header = (b"II" if order == "<" else b"MM") + struct.pack(order + "HI", 42, 8)
    return PREFIX + header + pack_directory(fields, order, 8)


def _summary(raw: Any, partial: bytes | None) -> bytes | None:
    other = raw.other
    values: dict[tags.Tag, tags.Value] = {
        **{tag: tags.text_in(partial, tag) for tag in (tags.MAKE, tags.MODEL, tags.COPYRIGHT)},
        tags.ARTIST: other.artist,
        tags.LENS_MODEL: raw.lens.model,
        tags.SECONDS: float(other.shutter_speed),
        tags.F_NUMBER: float(other.aperture),
        tags.FOCAL_LENGTH: float(other.focal_length),
        tags.ISO: round(other.iso_speed) if 0 < other.iso_speed < 1e7 else 0,
    }
    if other.timestamp and other.timestamp.year > 1970:
        values[tags.TAKEN] = other.timestamp.strftime("%Y:%m:%d %H:%M:%S")
    # Where the file says 0 for unknown, LibRaw gives 1 second or f/1.
    values = {tag: value for tag, value in values.items() if tags.number_in(partial, tag) != 0}
    return tags.new_exif({tag: v for tag, v in values.items() if v and not (isinstance(v, float) and not v > 0)})
