"""EXIF in a TIFF file, where its tags share a directory with the image's own."""

import re
import struct
from dataclasses import replace

import numpy as np

from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.metadata import exif as exif_data
from hdrcodec.core.metadata.exif import EXIF_DIRECTORY, GPS_DIRECTORY, INTEROPERABILITY_DIRECTORY
from hdrcodec.core.metadata.ifd import Directory, Fields, pack_directory

# Description, make, model, date, artist, host computer, rating and copyright. The rest describe the stored image.
_DESCRIPTIVE = {270, 271, 272, 306, 315, 316, 18246, 33432}
_DESCRIPTION, _STRIP_OFFSETS, _LONG = 270, 273, 4
_SOFTWARE_DESCRIPTION = re.compile(rb"\s*(?:[{<\0]|\w+=|$)")  # JSON, XML or settings, which describe the stored image
_COPIED = {*_DESCRIPTIVE, EXIF_DIRECTORY, GPS_DIRECTORY}
EXIF_TAGS = _COPIED - {_DESCRIPTION}


def extract_exif(data: bytes) -> bytes | None:
    try:
        first = Directory.first(data, "the TIFF file")
    except HdrCodecError:
        return None
    wanted = {tag: entry for tag, entry in first.entries.items() if tag in _COPIED}
    fields = replace(first, entries=wanted).fields({EXIF_DIRECTORY, GPS_DIRECTORY, INTEROPERABILITY_DIRECTORY})
    is_only_settings = fields.keys() == {_DESCRIPTION} and _SOFTWARE_DESCRIPTION.match(first.value(_DESCRIPTION))
    if not fields or b"+" in data[:4] or is_only_settings:
        return None
    return exif_data.PREFIX + data[:2] + struct.pack(first.order + "HI", 42, 8) + pack_directory(fields, first.order, 8)


def byte_order(exif: bytes | None) -> str:
    return ">" if (exif or b"").removeprefix(exif_data.PREFIX).startswith(b"MM") else "<"


def embed_exif(tiff: bytes, exif: bytes) -> bytes:
    """`tiff` has one page of strips, in the EXIF data's byte order.

    The EXIF data becomes the start of the file, so that every offset in it, even inside a maker note, stays true.
    """
    try:
        described = exif_data.directory(exif)
        if b"+" in tiff[:4]:
            raise HdrCodecError("the file is a BigTIFF")
    except HdrCodecError as error:
        warn(f"the EXIF data was left out: {error}")
        return tiff
    order, start = described.order, described.data + bytes(len(described.data) % 2)
    fields: Fields = {tag: field for tag, field in described.fields().items() if tag in _COPIED}
    own = Directory.first(tiff, "the TIFF file")
    offsets = np.frombuffer(own.value(_STRIP_OFFSETS), order + "u4") + len(start)
    fields |= own.fields() | {_STRIP_OFFSETS: (_LONG, len(offsets), offsets.astype(order + "u4").tobytes())}
    position = len(start) + len(tiff) + len(tiff) % 2
    head = tiff[:4] + struct.pack(order + "I", position)
    return b"".join([head, start[8:], tiff, bytes(len(tiff) % 2), pack_directory(fields, order, position)])
