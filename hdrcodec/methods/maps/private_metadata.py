"""Private metadata in a gain map that hdrcodec made, which other readers skip."""

import struct
from contextlib import suppress

from hdrcodec.core.colour.primaries import Primaries
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.frozen import frozen
from hdrcodec.files.jpeg.segments import Jpeg, Segment
from hdrcodec.files.signatures import APP9, PRIVATE_MAP_METADATA
from hdrcodec.methods.header.framing import pack_primaries, unpack_primaries

_INTEGER, _SCREEN_ONLY, _NATURAL, _GREY = 1, 2, 4, 8


@frozen(kw_only=True)
class PrivateMapMetadata:
    primaries: Primaries
    integer: bool = False  # the source's pixels were integer samples
    is_grey: bool = False  # the source was, although the base has three components
    has_generated_base: bool = False
    is_natural: bool = False  # that base has the natural look
    screen_only: bool = False  # the map was made for display, beside a header that held the image
    exposure: float = 0.0  # the map gives the source times 2 to this power

    def segment(self) -> Segment:
        return Segment(APP9, PRIVATE_MAP_METADATA + self.payload())

    def payload(self) -> bytes:
        # A reader that knows nothing of the exposure must not round, so the first flag is then clear.
        first = bytes([self.integer and not self.exposure, self.has_generated_base]) + pack_primaries(self.primaries)
        flags = _INTEGER * self.integer | _SCREEN_ONLY * self.screen_only | _NATURAL * self.is_natural
        flags |= _GREY * self.is_grey
        return first + struct.pack(">Bf", flags, self.exposure)


def private_metadata_of(picture: Jpeg) -> PrivateMapMetadata | None:
    return next(filter(None, map(parse_private_metadata, picture.find(APP9, PRIVATE_MAP_METADATA))), None)


def parse_private_metadata(payload: bytes | None) -> PrivateMapMetadata | None:
    """None if it cannot be read."""
    with suppress(HdrCodecError):
        cursor = Cursor(payload or b"", "the private map metadata")
        (integer, has_generated_base), primaries = cursor.fields("??"), unpack_primaries(cursor)
        flags, exposure = cursor.fields("Bf") if cursor.remaining >= 5 else (0, 0.0)
        cursor.check(abs(exposure) <= 126, "exposure")
        return PrivateMapMetadata(
            primaries=primaries,
            integer=integer or bool(flags & _INTEGER),
            has_generated_base=has_generated_base,
            is_grey=bool(flags & _GREY),
            is_natural=bool(flags & _NATURAL),
            screen_only=bool(flags & _SCREEN_ONLY),
            exposure=exposure,
        )
    return None
