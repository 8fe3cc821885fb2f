"""EXIF as opaque bytes, and its orientation.

Rewriting EXIF would lose unknown tags and break the offsets inside maker notes. Every layer of a file is stored in the
same orientation, and decoded pixels are upright.
"""

from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.metadata.ifd import Directory, pack_directory

PREFIX = b"Exif\0\0"
ORIENTATION, EXIF_DIRECTORY, GPS_DIRECTORY, INTEROPERABILITY_DIRECTORY = 274, 34665, 34853, 40965
MAKER_NOTE = 37500
_THUMBNAIL_START, _THUMBNAIL_LENGTH, _PIXELS_ACROSS, _PIXELS_DOWN = 513, 514, 40962, 40963
_SUBJECT_PLACES = (37396, 41492)  # where the camera focused, in its own pixels
Array = TypeVar("Array", bound=NDArray[Any])

# For each EXIF value: whether to transpose the stored picture, and which axes to reverse after that.
_STEPS = {
    1: (False, ()),
    2: (False, (1,)),
    3: (False, (0, 1)),
    4: (False, (0,)),
    5: (True, ()),
    6: (True, (1,)),
    7: (True, (0, 1)),
    8: (True, (0,)),
}
_INVERSES = {6: 8, 8: 6}


def directory(exif: bytes) -> Directory:
    return Directory.first(exif.removeprefix(PREFIX), "the EXIF data")


def orientation_of(exif: bytes | None) -> int:
    """The EXIF orientation, or 1 if it is unreadable, as in viewers."""
    try:
        orientation = directory(exif or b"").integer(ORIENTATION)
    except HdrCodecError:
        return 1
    return orientation if 1 <= orientation <= 8 else 1


def made_upright(exif: bytes | None) -> bytes | None:
    """The EXIF data with its prefix, and with orientation 1."""
    if not exif:
        return None
    if orientation_of(exif) == 1:
        return PREFIX + exif.removeprefix(PREFIX)
    tags = directory(exif)
    body = _without_thumbnail(tags)  # it would now be shown on its side
    _patch(body, tags, ORIENTATION, 1)
    return PREFIX + body


def for_new_picture(exif: bytes | None, width: int, height: int) -> bytes | None:
    """The EXIF data with this size, and without the thumbnail and the subject's place, which were the old one's."""
    try:
        tags = directory(exif or b"")
    except HdrCodecError:
        return exif
    body = _without_thumbnail(tags)
    with suppress(HdrCodecError):
        for tag, value in ((_PIXELS_ACROSS, width), (_PIXELS_DOWN, height)):
            _patch(body, tags.child(EXIF_DIRECTORY), tag, value)
    with suppress(HdrCodecError):
        if (shot := tags.child(EXIF_DIRECTORY)).entries.keys() & _SUBJECT_PLACES:
            shot.unlist(body, _SUBJECT_PLACES)
    return PREFIX + body


def only_orientation(orientation: int) -> bytes:
    return PREFIX + b"MM\0*\0\0\0\x08" + pack_directory({ORIENTATION: (3, 1, orientation.to_bytes(2))}, ">", 8)


def upright(stored: Array, orientation: int) -> Array:
    transposed, reversed_axes = _STEPS[orientation]
    turned: Any = np.flip(stored.swapaxes(0, 1) if transposed else stored, reversed_axes)
    result: Array = turned
    return result


def as_stored(picture: Array, orientation: int) -> Array:
    return upright(picture, _INVERSES.get(orientation, orientation))


def upright_size(width: int, height: int, orientation: int) -> tuple[int, int]:
    return (height, width) if _STEPS[orientation][0] else (width, height)


def orientation_steps(orientation: int) -> tuple[bool, tuple[int, ...]]:
    """Whether the stored picture is transposed, and which axes are then reversed: 0 for down, and 1 for across."""
    return _STEPS[orientation]


def _patch(body: bytearray, tags: Directory, tag: int, value: int) -> None:
    tags.integer(tag)  # it must be there, and a number
    entry = tags.entries[tag]
    size = entry.size // max(entry.count, 1)
    if value < 256**size:
        body[entry.position : entry.position + size] = value.to_bytes(size, "little" if tags.order == "<" else "big")


def _without_thumbnail(first: Directory) -> bytearray:
    body = bytearray(first.data)
    with suppress(HdrCodecError):
        if following := first.following:
            body[first.end : first.end + 4] = bytes(4)
            second = Directory.at(first.data, following, first.order, first.what)
            start = second.integer(_THUMBNAIL_START)
            if body[start : start + 2] == b"\xff\xd8":
                thumbnail = slice(start, start + second.integer(_THUMBNAIL_LENGTH))
                body[thumbnail] = b"" if thumbnail.stop >= len(body) else bytes(len(body[thumbnail]))
    return body
