"""WebP files, which are only read. They have 8 bits, so they hold HDR only by our tag in their profile."""

from dataclasses import replace

import numpy as np

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError, warn, wrapping_errors
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.exif import PREFIX, orientation_of, upright_size
from hdrcodec.files.colour_encoding import check_is_deep, icc_tags, resolve_tags
from hdrcodec.files.handler import Handler, Opened, ReadOptions
from hdrcodec.files.signatures import is_webp

_WHAT = "the WebP file"


def _open_webp(data: bytes, options: ReadOptions) -> Opened:
    chunks = _chunks(data)
    encoding = resolve_tags(replace(icc_tags(chunks.get(b"ICCP")), premultiplied=False), options, channels=3)
    check_is_deep("WebP", 8, encoding, options)
    width, height = _size(chunks)
    exif = PREFIX + chunks[b"EXIF"].removeprefix(PREFIX) if b"EXIF" in chunks else None
    orientation = orientation_of(exif)

    def decode() -> HdrImage:
        import imagecodecs

        options.limits.check(width, height)
        with wrapping_errors(f"{_WHAT} is damaged"):
            samples = imagecodecs.webp_decode(data, index=0)
        if b"ANMF" in chunks:
            warn(f"{_WHAT} is an animation, and only its first frame was read")
        colour, alpha = np.ascontiguousarray(samples[..., :3]), samples[..., 3] if samples.shape[2] == 4 else None
        return encoding.image(colour, 8, alpha=alpha, orientation=orientation, exif=exif, xmp=chunks.get(b"XMP "))

    return Opened(encoding.info("webp", *upright_size(width, height, orientation), 3), decode)


def _chunks(data: bytes) -> dict[bytes, bytes]:
    """The first of each kind."""
    cursor, chunks = Cursor(data, _WHAT, 12), dict[bytes, bytes]()
    while cursor.position < 8 + int.from_bytes(data[4:8], "little"):
        kind, length = cursor.take(4), int.from_bytes(cursor.take(4), "little")
        chunks.setdefault(kind, cursor.take(length))
        cursor.position += length % 2
    return chunks


def _size(chunks: dict[bytes, bytes]) -> tuple[int, int]:
    def number(kind: bytes, start: int, length: int) -> int:
        return int.from_bytes(Cursor(chunks[kind], _WHAT, start).take(length), "little")

    if b"VP8X" in chunks:
        return number(b"VP8X", 4, 3) + 1, number(b"VP8X", 7, 3) + 1
    if b"VP8L" in chunks:
        return number(b"VP8L", 1, 4) % 2**14 + 1, (number(b"VP8L", 1, 4) >> 14) % 2**14 + 1
    if b"VP8 " in chunks:
        return number(b"VP8 ", 6, 2) % 2**14, number(b"VP8 ", 8, 2) % 2**14
    raise HdrCodecError(f"{_WHAT} has no picture")


WEBP = Handler(recognises=is_webp, open=_open_webp, find_profile=lambda data: _chunks(data).get(b"ICCP"))
