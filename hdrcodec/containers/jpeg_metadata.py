"""EXIF, XMP and ICC data in JPEG segments."""

from hdrcodec.containers.jpeg import APP1, APP2, MOST_PAYLOAD, Jpeg, Segment
from hdrcodec.metadata.exif import PREFIX as EXIF

XMP = b"http://ns.adobe.com/xap/1.0/\0"
ICC = b"ICC_PROFILE\0"


def exif_of(jpeg: Jpeg) -> bytes | None:
    return next((EXIF + payload for payload in jpeg.find(APP1, EXIF)), None)


def icc_of(jpeg: Jpeg) -> bytes | None:
    return b"".join(piece[2:] for piece in sorted(jpeg.find(APP2, ICC), key=lambda piece: piece[:1])) or None


def icc_segments(icc: bytes | None) -> list[Segment]:
    room, icc = MOST_PAYLOAD - len(ICC) - 2, icc or b""
    pieces = [icc[start : start + room] for start in range(0, len(icc), room)][:255]
    return [Segment(APP2, ICC + bytes([number, len(pieces)]) + piece) for number, piece in enumerate(pieces, 1)]
