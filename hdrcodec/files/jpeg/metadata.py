"""EXIF, XMP, ICC data and our header in JPEG segments."""

import struct
from collections import Counter
from dataclasses import replace

from hdrcodec.core.colour.icc import adobe_profile
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.metadata import xmp
from hdrcodec.core.metadata.exif import PREFIX as EXIF
from hdrcodec.core.metadata.exif import only_orientation, orientation_of
from hdrcodec.core.metadata.exif_values import says_adobe_rgb
from hdrcodec.files.jpeg.segments import COMMENT, MOST_PAYLOAD, Jpeg, Segment, without_late_metadata
from hdrcodec.files.signatures import (
    APP0,
    APP1,
    APP2,
    APP9,
    APP14,
    ICC,
    IDENTIFIER,
    ISO,
    MPF,
    PRIVATE_MAP_METADATA,
    XMP,
)

EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/\0"
_MOST_PLAIN_XMP = 64_000  # leaves room for a gain map's description
_CHUNK_BYTES = MOST_PAYLOAD - len(IDENTIFIER) - 4


def exif_of(jpeg: Jpeg) -> bytes | None:
    return next((EXIF + payload for payload in jpeg.find(APP1, EXIF)), None)


def exif_segments(exif: bytes | None) -> list[Segment]:
    if exif and len(exif) > MOST_PAYLOAD:
        warn(f"the EXIF data has {len(exif):,} bytes, more than JPEG holds, and was left out")
        return []
    return [Segment(APP1, exif)] if exif else []


def xmp_of(jpeg: Jpeg) -> bytes | None:
    """The packet, with its extension joined to it."""
    packets = sorted(jpeg.find(APP1, XMP), key=lambda packet: not xmp.portable(packet))  # not one that only lists a map
    if not packets:
        return None
    pieces = sorted(piece[32:] for piece in jpeg.find(APP1, EXTENDED_XMP) if piece[:32] in packets[0])
    if not pieces:
        return packets[0]
    extension = b"".join(piece[8:] for piece in pieces)
    if xmp.portable(packets[0]) == _pointer_to(extension):
        return extension
    return xmp.joined(xmp.without(packets[0], xmp.NOTE), extension)


def xmp_segments(packet: bytes | None) -> list[Segment]:
    if not packet or len(packet) <= _MOST_PLAIN_XMP:
        return [Segment(APP1, XMP + packet)] if packet else []
    head = EXTENDED_XMP + _digest(packet).encode()
    return [Segment(APP1, XMP + _pointer_to(packet))] + [
        Segment(APP1, head + struct.pack(">II", len(packet), start) + packet[start : start + _MOST_PLAIN_XMP])
        for start in range(0, len(packet), _MOST_PLAIN_XMP)
    ]


def icc_of(jpeg: Jpeg) -> bytes | None:
    return b"".join(piece[2:] for piece in sorted(jpeg.find(APP2, ICC), key=lambda piece: piece[:1])) or None


def with_implied_profile(jpeg: Jpeg) -> Jpeg:
    """Cameras mark Adobe RGB in EXIF alone, which most programs overlook. Such a picture is given its profile."""
    is_implied = len(jpeg.component_ids) == 3 and not icc_of(jpeg) and says_adobe_rgb(exif_of(jpeg))
    return jpeg.adding(icc_segments(adobe_profile())) if is_implied else jpeg


def icc_segments(icc: bytes | None) -> list[Segment]:
    room, icc = MOST_PAYLOAD - len(ICC) - 2, icc or b""
    pieces = [icc[start : start + room] for start in range(0, len(icc), room)][:255]
    return [Segment(APP2, ICC + bytes([number, len(pieces)]) + piece) for number, piece in enumerate(pieces, 1)]


def with_profile(jpeg: Jpeg, icc: bytes) -> Jpeg:
    return jpeg.without(lambda segment: segment.is_a(APP2, ICC)).adding(icc_segments(icc))


def stripped(jpeg: Jpeg) -> Jpeg:
    """Only what it takes to show the picture: its colour space, and its orientation."""
    orientation = orientation_of(exif_of(jpeg))
    return _needed(jpeg).adding(exif_segments(only_orientation(orientation) if orientation != 1 else None))


def stripped_map(picture: Jpeg) -> Jpeg:
    """Only what it takes to apply a gain map. libultrahdr's comment tells us how it treats the base's chroma."""
    return _needed(picture, (APP9, PRIVATE_MAP_METADATA), (COMMENT, b"Source: google libuhdr"))


def without_gps(jpeg: Jpeg) -> Jpeg:
    """Removes the GPS location. Unknown segments go too, since one may hold a copy of it."""
    from hdrcodec.core.metadata.gps import exif_without_gps, xmp_without_gps

    exif, packet, kept = exif_without_gps(exif_of(jpeg)), xmp_of(jpeg), _needed(jpeg)
    return kept.adding(exif_segments(exif) + xmp_segments(packet and xmp_without_gps(packet)))


def without_hdr(picture: Jpeg) -> Jpeg:
    """Without our header, or any metadata of a gain map or of other pictures."""
    return without_map(picture.without(is_header_segment))


def without_map(picture: Jpeg) -> Jpeg:
    """Without any metadata of a gain map or of other pictures."""
    kept = picture.without(lambda s: s.is_a(APP2, ISO) or s.is_a(APP2, MPF))
    cleaned = (
        replace(s, payload=xmp.without_attachments(s.payload)) if s.is_a(APP1, XMP) else s for s in kept.metadata
    )
    return replace(kept, metadata=tuple(s for s in cleaned if s.payload != XMP + xmp.merged(None, b"")))


def is_header_segment(segment: Segment) -> bool:
    return segment.is_a(APP9, IDENTIFIER)


def header_segments(header: bytes) -> list[Segment]:
    pieces = [header[start : start + _CHUNK_BYTES] for start in range(0, len(header), _CHUNK_BYTES)]
    return [
        Segment(APP9, IDENTIFIER + struct.pack(">HH", number, len(pieces)) + piece)
        for number, piece in enumerate(pieces, 1)
    ]


def header_in(jpeg: Jpeg) -> bytes | None:
    chunks = [Cursor(payload, "an hdrcodec segment") for payload in jpeg.find(APP9, IDENTIFIER)]
    if not chunks:
        return None
    numbers, totals = zip(*(chunk.fields("HH") for chunk in chunks), strict=True)
    total, seen = totals[0], Counter(numbers)
    if len(set(totals)) > 1 or not all(1 <= number <= total for number in numbers):
        raise HdrCodecError("the hdrcodec segments disagree about how many chunks there are")
    for number in range(1, total + 1):
        if seen[number] != 1:
            raise HdrCodecError(f"HDR chunk {number} of {total} is {'repeated' if seen[number] else 'missing'}")
    for expected, number in enumerate(numbers, 1):
        if number != expected:
            raise HdrCodecError(f"HDR chunk {number} of {total} is out of order: chunk {expected} should come first")
    return b"".join(chunk.take(chunk.remaining) for chunk in chunks)


def _digest(packet: bytes) -> str:
    import hashlib

    return hashlib.md5(packet, usedforsecurity=False).hexdigest().upper()


def _pointer_to(extension: bytes) -> bytes:
    return xmp.merged(None, xmp.description("xmpNote", xmp.NOTE, {"HasExtendedXMP": _digest(extension)}))


def _needed(jpeg: Jpeg, *also: tuple[int, bytes]) -> Jpeg:
    wanted = ((APP0, b"JFIF"), (APP2, ICC), (APP14, b"Adobe"), *also)
    return without_late_metadata(jpeg.without(lambda segment: not any(segment.is_a(*each) for each in wanted)))
