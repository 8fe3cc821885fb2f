"""An EXR header's descriptive attributes. They pass as bytes, so that one of any type survives."""

import math
import re
import struct
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.image import HdrImage, other_metadata_of
from hdrcodec.core.metadata import exif_values as tags
from hdrcodec.core.metadata.exif import PREFIX
from hdrcodec.core.metadata.resolution import per_inch
from hdrcodec.core.provenance import COMMENT_KEY, Attribute, OtherMetadata

# These describe how the source was stored, and are not true of a new file.
_STORAGE = {"channels", "compression", "dataWindow", "displayWindow", "lineOrder", "tiles", "name", "type", "version"}
_STORAGE |= {"chunkCount", "maxSamplesPerPixel", "dwaCompressionLevel", "zipCompressionLevel", "preview", "view"}
_STORAGE |= {"multiView", "chromaticities", "colorInteropID", "acesImageContainerFlag", "adoptedNeutral", "wrapmodes"}
_STORAGE |= {"screenWindowCenter", "screenWindowWidth", "idManifest", "deepImageState"}
OF_THE_FRAMING = {"envmap", "worldToNDC", "originalDataWindow", "ascFramingDecisionList", "pixelAspectRatio"}
_SQUARE = Attribute("pixelAspectRatio", "float", struct.pack("<f", 1))
_EXIF, _XMP, _DENSITY = "exif", "xmp", "xDensity"
# darktable reads EXIF only in this type of its own. The attribute is kept empty, and writing fills it again.
_EXIF_BLOB = Attribute(_EXIF, "blob", b"")
_EXIF_START = re.compile(rb"II\*\0|MM\0\*")
_TEXTS = {
    "owner": tags.COPYRIGHT,
    "comments": tags.DESCRIPTION,
    "capDate": tags.TAKEN,
    "cameraMake": tags.MAKE,
    "cameraModel": tags.MODEL,
    "cameraSerialNumber": tags.SERIAL_NUMBER,
    "lensMake": tags.LENS_MAKE,
    "lensModel": tags.LENS_MODEL,
}
_NUMBERS = {
    "expTime": tags.SECONDS,
    "aperture": tags.F_NUMBER,
    "isoSpeed": tags.ISO,
    "focus": tags.DISTANCE,
    "nominalFocalLength": tags.FOCAL_LENGTH,
}
_ANGLES = {
    "latitude": (tags.LATITUDE, tags.NORTH_OR_SOUTH, "NS"),
    "longitude": (tags.LONGITUDE, tags.EAST_OR_WEST, "EW"),
}
_LONG_NAMES = 4  # a flag in the version field's second byte
_MOST_TEXT = 4000  # characters, so that EXIF made from attributes fits in a JPEG


def read_attributes(data: bytes, part: int) -> tuple[tuple[Attribute, ...], bytes | None, bytes | None]:
    """A part's descriptive attributes, and the EXIF and XMP among them."""
    cursor = Cursor(data, "the EXR header", 8, "<")
    first, *later = (_header(cursor, data) for _ in range(part + 1))
    found = {each.name: each for each in (*first, *(later[-1] if later else ()))}
    exif = _exif_in(found[_EXIF]) if _EXIF in found else None
    if exif and found.pop(_EXIF).kind == _EXIF_BLOB.kind:
        found[_EXIF] = _EXIF_BLOB
    xmp = found.pop(_XMP).value if _XMP in found and found[_XMP].kind == "string" else None
    repeated = {_SQUARE, *_from_exif(exif)}
    kept = (each for each in found.values() if each.name not in _STORAGE and each not in repeated)
    return tuple(each for each in kept if not each.name.startswith("cryptomatte/")), exif, xmp


def as_other_metadata(attributes: tuple[Attribute, ...]) -> OtherMetadata:
    """The resolution is taken out of the attributes, so that other formats can carry it."""
    for each in attributes:
        if (each.name, each.kind, len(each.value)) == (_DENSITY, "float", 4):
            rest = tuple(other for other in attributes if other is not each)
            [density] = struct.unpack("<f", each.value)
            return OtherMetadata(attributes=rest, resolution=per_inch(density, density, 1))
    return OtherMetadata(attributes=attributes)


def with_attributes(data: bytes, image: HdrImage) -> bytes:
    """`data` is a file of one part. It gains the image's metadata."""
    given, own = _from_exif(image.exif), other_metadata_of(image).attributes
    given += [_exif_attribute(image.exif, as_blob=_EXIF_BLOB in own)] if image.exif else []
    given += [Attribute(_XMP, "string", image.xmp)] if image.xmp else []
    texts: dict[str, list[bytes]] = {}
    for key, text in other_metadata_of(image).texts:
        texts.setdefault("comments" if key == COMMENT_KEY else key, []).append(text)
    given += [_text(key, b"\n".join(each).decode("utf-8", "replace")) for key, each in texts.items() if key]
    if resolution := other_metadata_of(image).resolution:
        given.append(Attribute(_DENSITY, "float", struct.pack("<f", resolution[0])))
    given = [each for each in (*given, *own) if each.name not in _STORAGE and each != _EXIF_BLOB]
    if not given:
        return data
    cursor = Cursor(data, "the EXR header", 8, "<")
    merged, end = {each.name: each for each in (*_header(cursor, data), *given)}.values(), cursor.position
    names = [[text.encode("utf-8", "surrogateescape") for text in (each.name, each.kind)] for each in merged]
    header = b"".join(
        b"%b\0%b\0" % (*pair,) + struct.pack("<i", len(each.value)) + each.value
        for pair, each in zip(names, merged, strict=True)
    )
    flags = data[5] | _LONG_NAMES * any(len(name) > 31 for pair in names for name in pair)
    first_chunk = cursor.integer("Q")
    offsets = np.frombuffer(data[end:first_chunk], "<i8") + (8 + len(header) + 1 - end)
    parts = [data[:5], bytes([flags]), data[6:8], header, b"\0", offsets.astype("<i8").tobytes()]
    return b"".join([*parts, memoryview(data)[first_chunk:]])


def as_exif(attributes: Sequence[Attribute], exif: bytes | None) -> tuple[bytes | None, set[str]]:
    """EXIF for the attributes that it has tags for, and their names. Existing EXIF is kept instead."""
    values: dict[tags.Tag, tags.Value] = {}
    converted = {each.name for each in attributes if each == _EXIF_BLOB}
    for each in () if exif else attributes:
        if found := _tags_for(each):
            values |= found
            converted.add(each.name)
    return exif or tags.new_exif(values), converted


def _exif_in(attribute: Attribute) -> bytes | None:
    """A length or a hint at the type may come first, and then the prefix of a JPEG's EXIF."""
    start = _EXIF_START.search(attribute.value, 0, 64)
    return PREFIX + attribute.value[start.start() :] if start else None


def _exif_attribute(exif: bytes, *, as_blob: bool) -> Attribute:
    if as_blob:
        body = exif.removeprefix(PREFIX)
        return replace(_EXIF_BLOB, value=struct.pack("<I", len(body)) + body)
    return Attribute(_EXIF, "bytes", bytes(4) + exif)  # after an empty hint at its type


def _tags_for(attribute: Attribute) -> dict[tags.Tag, tags.Value]:
    name = attribute.name
    if attribute.kind == "string" and name in _TEXTS and len(attribute.value) <= _MOST_TEXT:
        return {_TEXTS[name]: attribute.value.decode("utf-8", "replace")}
    number = struct.unpack("<f", attribute.value)[0] if (attribute.kind, len(attribute.value)) == ("float", 4) else None
    if number is None or not math.isfinite(number):
        return {}
    if name in _NUMBERS and number > 0:
        return {_NUMBERS[name]: round(number) if name == "isoSpeed" else number}
    if name in _ANGLES:
        (tag, side, sides), (degrees, seconds) = _ANGLES[name], divmod(abs(number) * 3600, 3600)
        return {tag: (degrees, *divmod(seconds, 60)), side: sides[number < 0], tags.GPS_VERSION: b"\2\3\0\0"}
    if name == "altitude":
        return {tags.ALTITUDE: abs(number), tags.BELOW_SEA: bytes([number < 0])}
    if name == "utcOffset" and abs(number) < 86400:
        return {tags.UTC_OFFSET: "{}{:02}:{:02}".format("+-"[number > 0], *divmod(round(abs(number) / 60), 60))}
    return {}


def _from_exif(exif: bytes | None) -> list[Attribute]:
    texts = {name: tags.text_in(exif, tag) for name, tag in _TEXTS.items()}
    texts["owner"] = texts["owner"] or tags.text_in(exif, tags.ARTIST)
    numbers = {name: tags.number_in(exif, tag) for name, tag in _NUMBERS.items()}
    for name, (tag, side, sides) in _ANGLES.items():
        if parts := tags.numbers_in(exif, tag):
            sign = -1 if tags.text_in(exif, side) == sides[1] else 1
            numbers[name] = sign * sum(part / 60**place for place, part in enumerate(parts))
    if (altitude := tags.number_in(exif, tags.ALTITUDE)) is not None:
        numbers["altitude"] = -altitude if tags.number_in(exif, tags.BELOW_SEA) else altitude
    if zone := re.fullmatch(r"([-+])(\d\d):(\d\d)", tags.text_in(exif, tags.UTC_OFFSET)):
        # EXR counts from local time to UTC, and EXIF the other way.
        numbers["utcOffset"] = (1 if zone[1] == "-" else -1) * 60 * (60 * int(zone[2]) + int(zone[3]))
    found = [_text(name, text) for name, text in texts.items() if text]
    usable = {name: number for name, number in numbers.items() if number is not None and abs(number) < 1e38}
    return found + [Attribute(name, "float", struct.pack("<f", number)) for name, number in usable.items()]


def _text(name: str, text: str) -> Attribute:
    return Attribute(name, "string", text.encode())


def _header(cursor: Cursor, data: bytes) -> list[Attribute]:
    def word() -> str:
        length = data.find(b"\0", cursor.position, cursor.position + 256) - cursor.position
        cursor.check(length >= 0, "attribute name")
        return cursor.take(length + 1)[:-1].decode("utf-8", "surrogateescape")

    attributes = []
    while name := word():
        attributes.append(Attribute(name, word(), cursor.take(cursor.integer("i"))))
    return attributes
