"""Reads single values from EXIF, and makes new EXIF from values."""

import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import TypeAlias

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.metadata.exif import EXIF_DIRECTORY, GPS_DIRECTORY, INTEROPERABILITY_DIRECTORY, PREFIX, directory
from hdrcodec.core.metadata.ifd import Directory, Fields, pack_directory

Tag: TypeAlias = tuple[int, ...]
"""A tag's number, after those of the directories that lead to it."""
Value: TypeAlias = str | int | float | tuple[float, ...] | bytes

DESCRIPTION, MAKE, MODEL, SOFTWARE, ARTIST, COPYRIGHT = (270,), (271,), (272,), (305,), (315,), (33432,)
SECONDS, F_NUMBER, ISO, TAKEN, UTC_OFFSET = ((EXIF_DIRECTORY, tag) for tag in (33434, 33437, 34855, 36867, 36881))
SHUTTER_STOPS, DISTANCE, FOCAL_LENGTH = ((EXIF_DIRECTORY, tag) for tag in (37377, 37382, 37386))
SERIAL_NUMBER, LENS_MAKE, LENS_MODEL = ((EXIF_DIRECTORY, tag) for tag in (42033, 42035, 42036))
COLOUR_SPACE, INTEROPERABILITY = (EXIF_DIRECTORY, 40961), (EXIF_DIRECTORY, INTEROPERABILITY_DIRECTORY, 1)
GPS_VERSION, NORTH_OR_SOUTH, LATITUDE, EAST_OR_WEST, LONGITUDE, BELOW_SEA, ALTITUDE = (
    (GPS_DIRECTORY, tag) for tag in range(7)
)
_SRGB, _ADOBE_RGB = 1, 2


def text_in(exif: bytes | None, tag: Tag) -> str:
    """Empty if it is absent or unreadable."""
    with suppress(HdrCodecError):
        return _directory_of(exif, tag).value(tag[-1]).partition(b"\0")[0].decode("utf-8", "replace").strip()
    return ""


def numbers_in(exif: bytes | None, tag: Tag) -> list[float]:
    """Empty if they are absent or unreadable."""
    with suppress(HdrCodecError):
        return _directory_of(exif, tag).numbers(tag[-1])
    return []


def number_in(exif: bytes | None, tag: Tag) -> float | None:
    return next(iter(numbers_in(exif, tag)), None)


def has_key_tags_of(exif: bytes, other: bytes | None) -> bool:
    """Whether it has the other's credit, caption, camera, time and location. Tags about the coding are ignored."""

    def value(source: bytes | None, tag: Tag) -> object:
        return numbers_in(source, tag) or text_in(source, tag)

    key_tags = (ARTIST, COPYRIGHT, DESCRIPTION, MAKE, MODEL, LENS_MODEL, SECONDS, F_NUMBER, ISO, TAKEN, LATITUDE)
    return all(value(other, tag) in ("", value(exif, tag)) for tag in key_tags)


def says_adobe_rgb(exif: bytes | None) -> bool:
    space = number_in(exif, COLOUR_SPACE)
    return space == _ADOBE_RGB or (space != _SRGB and text_in(exif, INTEROPERABILITY) == "R03")


def _directory_of(exif: bytes | None, tag: Tag) -> Directory:
    found = directory(exif or b"")
    for pointer in tag[:-1]:
        found = found.child(pointer)
    return found


def new_exif(values: Mapping[Tag, Value]) -> bytes | None:
    """Integers become shorts, and floats, which must not be negative, become fractions."""
    first: Fields = {}
    for tag, value in values.items():
        fields = first
        for pointer in tag[:-1]:
            child = fields.setdefault(pointer, {})
            assert isinstance(child, dict)
            fields = child
        fields[tag[-1]] = _field(value)
    return PREFIX + b"MM\0*\0\0\0\x08" + pack_directory(first, ">", 8) if first else None


def _field(value: Value) -> tuple[int, int, bytes]:
    if isinstance(value, bytes):
        return 1, len(value), value
    if isinstance(value, str):
        return 2, len(value.encode()) + 1, value.encode() + b"\0"
    if isinstance(value, int):
        return 3, 1, min(value, 65535).to_bytes(2)
    numbers = [min(number, 1e9) for number in (value if isinstance(value, tuple) else (value,))]
    from fractions import Fraction

    fractions = [Fraction(number).limit_denominator(min(int(1e9 / max(number, 1)), 10**5)) for number in numbers]
    return 5, len(fractions), b"".join(struct.pack(">II", *each.as_integer_ratio()) for each in fractions)
