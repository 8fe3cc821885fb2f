"""The GPS location in IPTC, texts, EXR attributes and a video's tags."""

import re
from collections.abc import Mapping
from dataclasses import replace

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.metadata import photoshop
from hdrcodec.core.metadata.exif import PREFIX
from hdrcodec.core.metadata.gps.exif import exif_without_gps
from hdrcodec.core.metadata.gps.text import blanked, names_a_position, text_without_gps, warn_of_dropping
from hdrcodec.core.metadata.gps.video import video_without_gps
from hdrcodec.core.metadata.gps.xmp import xmp_without_gps
from hdrcodec.core.metadata.xmp import is_rdf
from hdrcodec.core.provenance import Attribute, OtherMetadata

_IPTC_MARKER, _IPTC_FILES = 0x1C, ((2, 202), (8, 10))  # a preview, and the object itself
_RAW_PROFILE = re.compile(rb"\n([\w ]{1,32})\n *\d{1,10}\n([\da-fA-F\n]+)\s*\Z")  # ImageMagick's and Exiv2's, in PNG
_EXR_NUMBERS = re.compile(
    r"int|float|double|floatvector|rational|(?:v[23]|box2|m33|m44)[ifd]|chromaticities|envmap|keycode|timecode"
)


def other_without_gps(other: OtherMetadata) -> OtherMetadata:
    texts = ((key, _text_without_gps(text)) for key, text in other.texts if not names_a_position(key))
    return replace(
        other,
        iptc=other.iptc and (_iptc_without_gps(other.iptc) or None),
        texts=tuple((key, text) for key, text in texts if text),
        attributes=tuple(filter(None, map(_attribute_without_gps, other.attributes))),
        video=other.video and video_without_gps(other.video),
    )


def tags_without_gps(tags: Mapping[str, str]) -> dict[str, str]:
    """A video's or a track's, as FFmpeg names them."""
    kept = (key for key in tags if not (names_a_position(key) or re.search(r"(?i)location|xyz", key)))
    texts = {key: _text_without_gps(tags[key].encode(errors="replace")) for key in kept}
    return {key: text.decode(errors="replace") for key, text in texts.items() if text}


def _iptc_without_gps(records: bytes) -> bytes:
    cursor, kept, end = Cursor(records, "the IPTC data"), [], len(records.rstrip(b"\0"))
    try:
        while (start := cursor.position) < end:
            marker, record, number, size = cursor.fields("BBBH")
            cursor.check(marker == _IPTC_MARKER, "marker")
            size_bytes = size - 0x8000 if size >= 0x8000 else 0  # a long value's size follows
            value = cursor.take(int.from_bytes(cursor.take(size_bytes)) if size_bytes else size)
            if (record, number) in _IPTC_FILES:
                warn_of_dropping("the picture in the IPTC data")
            elif size_bytes or (rest := text_without_gps(value)) == value:
                kept.append(records[start : cursor.position - len(value)] + blanked(value))
            elif rest:
                kept.append(records[start : start + 3] + len(rest).to_bytes(2) + rest)
    except HdrCodecError:
        warn_of_dropping("part of the IPTC data is unreadable, so it")
        return b"".join(kept)
    return b"".join([*kept, records[cursor.position :]]) if kept else b""


def _text_without_gps(text: bytes) -> bytes:
    """It may be a whole block of other metadata."""
    if found := _RAW_PROFILE.search(text):
        digits = found[2].replace(b"\n", b"")
        block = _profile_without_gps(found[1].decode(), bytes.fromhex(digits[: len(digits) // 2 * 2].decode()))
        lines = block.hex("\n", -36).encode()
        return block and text[: found.start()] + b"\n%b\n%8d\n%b\n" % (found[1], len(block), lines)
    return xmp_without_gps(text) if is_rdf(text) else text_without_gps(text)


def _profile_without_gps(name: str, block: bytes) -> bytes:
    if block.startswith((PREFIX, b"II*\0", b"MM\0*")):
        return (exif_without_gps(block) or b"").removeprefix(b"" if block.startswith(PREFIX) else PREFIX)
    if is_rdf(block):
        return xmp_without_gps(block)
    if block.startswith(bytes([_IPTC_MARKER])):
        return _iptc_without_gps(block)
    if (resources := photoshop.resources(block)).keys() == {photoshop.IPTC}:
        return photoshop.pack_resource(photoshop.IPTC, _iptc_without_gps(resources[photoshop.IPTC]))
    warn_of_dropping(f"the {name} profile in a text")
    return b""


def _attribute_without_gps(attribute: Attribute) -> Attribute | None:
    name, kind, value = attribute.name, attribute.kind, attribute.value
    is_numeric = _EXR_NUMBERS.fullmatch(kind)
    if names_a_position(name) or (is_numeric and re.search(r"(?i)geo_?location|(?:^|\W)location$", name)):
        return None
    if is_numeric or not value:
        return attribute
    if kind == "string":
        return replace(attribute, value=rest) if (rest := _text_without_gps(value)) else None
    if kind == "stringvector":
        return replace(attribute, value=_strings_without_gps(value))
    warn_of_dropping(f"the EXR attribute {name}, of the type {kind},")
    return None


def _strings_without_gps(value: bytes) -> bytes:
    """Each follows its length."""
    kept, position = [], 0
    while position < len(value):
        start = position + 4
        position = start + int.from_bytes(value[position:start], "little")
        if (rest := _text_without_gps(value[start:position])) or start == position:
            kept.append(len(rest).to_bytes(4, "little") + rest)
    return b"".join(kept)
