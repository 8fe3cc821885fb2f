"""IPTC, comments and whatever else a JPEG file carries besides EXIF and XMP."""

import re
import struct
from contextlib import suppress
from dataclasses import replace

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.metadata import photoshop
from hdrcodec.core.metadata.exif import PREFIX as EXIF_PREFIX
from hdrcodec.core.metadata.resolution import per_inch, resolution_in
from hdrcodec.core.provenance import COMMENT_KEY, OtherMetadata, UnsupportedMetadata
from hdrcodec.files.jpeg.appended import read_appended
from hdrcodec.files.jpeg.metadata import EXTENDED_XMP, exif_of
from hdrcodec.files.jpeg.segments import COMMENT, MOST_PAYLOAD, Jpeg, Segment, parse_jpeg
from hdrcodec.files.signatures import APP0, APP1, APP2, APP9, APP14, ICC, IDENTIFIER, ISO, MPF, XMP

_APP11, _APP13 = 0xEB, 0xED
_JFIF, _PHOTOSHOP = b"JFIF\0", b"Photoshop 3.0\0"
_JFIF_UNITS_AN_INCH = {1: 1.0, 2: 2.54}
_UNDERSTOOD = (
    *((APP1, name) for name in (EXIF_PREFIX, XMP, EXTENDED_XMP)),
    *((APP2, name) for name in (ICC, MPF, ISO)),
    *((APP0, b"JF"), (APP9, IDENTIFIER), (_APP13, _PHOTOSHOP), (APP14, b"Adobe"), (COMMENT, b"")),
)
_CODERS_STAMP = re.compile(rb"Source: google libuhdr|Lavc\d|CREATOR: gd-jpeg")  # comments that name the old encoder


def read_other_metadata(data: bytes) -> OtherMetadata:
    jpeg = parse_jpeg(data)
    resources, (video, unsupported) = _resources(jpeg), read_appended(data, jpeg)
    unknown = (s for s in jpeg.metadata if s.payload.strip(b"\0") and not any(s.is_a(*each) for each in _UNDERSTOOD))
    unsupported += [UnsupportedMetadata(_name(segment), bytes(segment)[:64]) for segment in unknown]
    paths = (body for kind, body in resources.items() if kind in photoshop.PATHS)
    unsupported += [UnsupportedMetadata("Photoshop's paths", body[:64]) for body in paths]
    texts = tuple((COMMENT_KEY, text) for text in jpeg.find(COMMENT, b"") if text and not _CODERS_STAMP.match(text))
    iptc, resolution = resources.get(photoshop.IPTC), _jfif_resolution(jpeg) or resolution_in(exif_of(jpeg))
    return OtherMetadata(iptc=iptc, texts=texts, video=video, resolution=resolution, unsupported=tuple(unsupported))


def _jfif_resolution(jpeg: Jpeg) -> tuple[float, float] | None:
    for payload in jpeg.find(APP0, _JFIF):
        with suppress(HdrCodecError):
            unit, across, down = Cursor(payload, "JFIF", 2).fields("BHH")
            return per_inch(across, down, _JFIF_UNITS_AN_INCH.get(unit))
    return None


def _with_resolution(jpeg: Jpeg, resolution: tuple[float, float]) -> Jpeg:
    fields = struct.pack(">BHH", 1, *map(round, resolution))
    stated = (
        Segment(APP0, s.payload[:7] + fields + s.payload[12:]) if s.is_a(APP0, _JFIF) else s for s in jpeg.metadata
    )
    return replace(jpeg, metadata=tuple(stated))


def iptc_of(jpeg: Jpeg) -> bytes | None:
    return _resources(jpeg).get(photoshop.IPTC)


def with_other_segments(jpeg: Jpeg, other: OtherMetadata) -> Jpeg:
    """The picture's own IPTC and resolution come before those of `other`."""
    if other.resolution and not _jfif_resolution(jpeg):
        jpeg = _with_resolution(jpeg, other.resolution)
    segments = []
    if other.iptc and iptc_of(jpeg) is None:
        segments += _pieces(_APP13, _PHOTOSHOP, photoshop.pack_resource(photoshop.IPTC, other.iptc))
    for key, text in other.texts:
        segments += _pieces(COMMENT, b"", text if key == COMMENT_KEY else key.encode() + b": " + text)
    present = {(segment.marker, segment.payload) for segment in jpeg.metadata}
    return jpeg.adding(segment for segment in segments if (segment.marker, segment.payload) not in present)


def _pieces(marker: int, identifier: bytes, body: bytes) -> list[Segment]:
    room = MOST_PAYLOAD - len(identifier)
    return [Segment(marker, identifier + body[start : start + room]) for start in range(0, len(body), room)]


def _resources(jpeg: Jpeg) -> dict[int, bytes]:
    return photoshop.resources(b"".join(jpeg.find(_APP13, _PHOTOSHOP)))


def _name(segment: Segment) -> str:
    if segment.is_a(_APP11, b"JP"):
        return "the APP11 boxes (content credentials, or JPEG XT data)"
    label = re.match(rb"[ -~]{3,24}", segment.payload)
    return f"the APP{segment.marker - APP0} segment" + (f" {label[0].decode()}" if label else "")
