"""IPTC, comments and whatever else a JPEG file carries besides EXIF and XMP."""

import re
import struct
from contextlib import suppress

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.metadata.exif import PREFIX as EXIF_PREFIX
from hdrcodec.core.provenance import COMMENT_KEY, OtherMetadata, UnsupportedMetadata
from hdrcodec.files.jpeg.appended import read_appended
from hdrcodec.files.jpeg.metadata import EXTENDED_XMP
from hdrcodec.files.jpeg.segments import COMMENT, MOST_PAYLOAD, Jpeg, Segment, parse_jpeg
from hdrcodec.files.signatures import APP0, APP1, APP2, APP9, APP14, ICC, IDENTIFIER, ISO, MPF, XMP

_APP11, _APP13 = 0xEB, 0xED
_PHOTOSHOP = b"Photoshop 3.0\0"
_IPTC, _PATHS = 0x0404, range(2000, 2999)
_UNDERSTOOD = (
    *((APP1, name) for name in (EXIF_PREFIX, XMP, EXTENDED_XMP)),
    *((APP2, name) for name in (ICC, MPF, ISO)),
    *((APP0, b"JF"), (APP9, IDENTIFIER), (_APP13, _PHOTOSHOP), (APP14, b"Adobe"), (COMMENT, b"")),
)
_CODERS_STAMP = re.compile(rb"Source: google libuhdr|Lavc\d|CREATOR: gd-jpeg")  # comments that name the old encoder


def read_other_metadata(data: bytes) -> OtherMetadata:
    jpeg = parse_jpeg(data)
    resources, (video, unsupported) = _resources(b"".join(jpeg.find(_APP13, _PHOTOSHOP))), read_appended(data, jpeg)
    unknown = (s for s in jpeg.metadata if s.payload.strip(b"\0") and not any(s.is_a(*each) for each in _UNDERSTOOD))
    unsupported += [UnsupportedMetadata(_name(segment), bytes(segment)[:64]) for segment in unknown]
    paths = (body for kind, body in resources.items() if kind in _PATHS)
    unsupported += [UnsupportedMetadata("Photoshop's paths", body[:64]) for body in paths]
    texts = tuple((COMMENT_KEY, text) for text in jpeg.find(COMMENT, b"") if text and not _CODERS_STAMP.match(text))
    return OtherMetadata(iptc=resources.get(_IPTC), texts=texts, video=video, unsupported=tuple(unsupported))


def iptc_of(jpeg: Jpeg) -> bytes | None:
    return _resources(b"".join(jpeg.find(_APP13, _PHOTOSHOP))).get(_IPTC)


def with_other_segments(jpeg: Jpeg, other: OtherMetadata) -> Jpeg:
    """The picture's own IPTC comes before that of `other`."""
    segments = []
    if other.iptc and iptc_of(jpeg) is None:
        block = b"8BIM" + struct.pack(">HHI", _IPTC, 0, len(other.iptc)) + other.iptc + bytes(len(other.iptc) % 2)
        segments += _pieces(_APP13, _PHOTOSHOP, block)
    for key, text in other.texts:
        segments += _pieces(COMMENT, b"", text if key == COMMENT_KEY else key.encode() + b": " + text)
    present = {(segment.marker, segment.payload) for segment in jpeg.metadata}
    return jpeg.adding(segment for segment in segments if (segment.marker, segment.payload) not in present)


def _pieces(marker: int, identifier: bytes, body: bytes) -> list[Segment]:
    room = MOST_PAYLOAD - len(identifier)
    return [Segment(marker, identifier + body[start : start + room]) for start in range(0, len(body), room)]


def _resources(block: bytes) -> dict[int, bytes]:
    """Photoshop's image resources by number, as far as they can be read."""
    cursor, found = Cursor(block, "the Photoshop data"), {}
    with suppress(HdrCodecError):
        while cursor.take(4) == b"8BIM":
            kind = cursor.integer("H")
            cursor.take(cursor.integer("B") | 1)  # a name, padded with its length to an even size
            found[kind] = cursor.take(cursor.integer("I"))
            cursor.take(len(found[kind]) % 2)
    return found


def _name(segment: Segment) -> str:
    if segment.is_a(_APP11, b"JP"):
        return "the APP11 boxes (content credentials, or JPEG XT data)"
    label = re.match(rb"[ -~]{3,24}", segment.payload)
    return f"the APP{segment.marker - APP0} segment" + (f" {label[0].decode()}" if label else "")
