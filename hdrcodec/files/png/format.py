"""PNG files: 16-bit, or tagged as PQ or HLG."""

import struct
import zlib
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.colour.icc import power_curve
from hdrcodec.core.colour.primaries import identify
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import warn, wrapping_errors
from hdrcodec.core.image import HdrImage, other_metadata_of, with_provenance
from hdrcodec.core.metadata.exif import PREFIX, orientation_of, upright_size
from hdrcodec.core.metadata.resolution import METRES_AN_INCH, per_inch
from hdrcodec.core.planes import crc
from hdrcodec.core.provenance import OtherMetadata, UnsupportedMetadata
from hdrcodec.files.colour_encoding import Tags, check_is_deep, cicp_tags, icc_tags, resolve_tags
from hdrcodec.files.handler import Handler, Opened, ReadOptions
from hdrcodec.files.hdr_signal import PQ_SIGNAL, SIGNAL_PRIMARIES, HdrSignal, content_light_level
from hdrcodec.files.png.scanlines import deflated_rows
from hdrcodec.files.png.texts import XMP_KEY, inflated, read_texts
from hdrcodec.files.samples import integer_alpha
from hdrcodec.files.signatures import PNG_MAGIC

_WHAT = "the PNG file"
_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # by the number of channels
_STEPS_A_NIT = 10_000
_UNSUPPORTED_CHUNKS = {b"caBX": "the content credentials", b"gmAP": "the gain map"}
_PALETTE = b"\3"  # a colour type


def open_png(data: bytes, options: ReadOptions) -> Opened:
    chunks, texts = _chunks(data)
    width, height, bits, colour_type = Cursor(chunks.get(b"IHDR", b""), _WHAT).fields("IIBB")
    channels = 3 if colour_type & 2 else 1
    encoding = resolve_tags(replace(_tags(chunks), premultiplied=False), options, channels=channels)
    check_is_deep("PNG", bits, encoding, options)
    exif = chunks.get(b"eXIf")
    orientation = orientation_of(exif)

    def decode() -> HdrImage:
        import imagecodecs

        options.limits.check(width, height)
        with wrapping_errors("the PNG file is damaged"):
            samples = np.atleast_3d(imagecodecs.png_decode(data))
        if b"acTL" in chunks:
            warn("the PNG file is an animation, and only its first frame was read")
        colour, depth = samples[..., :channels], 8 * samples.itemsize
        alpha = samples[..., channels] if samples.shape[2] > channels else None
        if chunks.get(b"cICP", b"")[3:4] == b"\0":  # narrow range
            colour = (colour / np.float32(1 << depth - 8) - 16) * np.float32((2**depth - 1) / 219)
        packet, carried = read_texts(texts, has_exif=exif is not None)
        image = encoding.image(colour, depth, alpha=alpha, orientation=orientation, exif=exif, xmp=packet)
        unread = tuple(UnsupportedMetadata(name) for kind, name in _UNSUPPORTED_CHUNKS.items() if kind in chunks)
        other = OtherMetadata(texts=carried, resolution=_resolution(chunks), unsupported=unread)
        return with_provenance(image, other_metadata=other)

    return Opened(encoding.info("png", *upright_size(width, height, orientation), channels), decode)


def _chunks(data: bytes) -> tuple[dict[bytes, bytes], list[tuple[bytes, bytes]]]:
    """The first of each kind, and all those that hold text."""
    cursor, chunks, texts = Cursor(data, _WHAT, len(PNG_MAGIC)), dict[bytes, bytes](), []
    while b"IEND" not in chunks:
        length, kind = cursor.fields("I4s")
        body, checksum = cursor.take(length), cursor.integer("I")
        cursor.check(kind == b"IDAT" or zlib.crc32(kind + body) == checksum, "checksum")
        chunks.setdefault(kind, body)
        if kind in (b"tEXt", b"zTXt", b"iTXt"):
            texts.append((kind, body))
    return chunks, texts


def _resolution(chunks: dict[bytes, bytes]) -> tuple[float, float] | None:
    across, down, is_per_metre = struct.unpack(">IIB", chunks.get(b"pHYs", b"")[:9].ljust(9, b"\0"))
    return per_inch(across, down, METRES_AN_INCH if is_per_metre else None)


def _tags(chunks: dict[bytes, bytes]) -> Tags:
    """In the order of precedence that the standard gives."""
    if b"cICP" in chunks:
        return cicp_tags(*Cursor(chunks[b"cICP"], _WHAT).fields("BB"))
    if b"iCCP" in chunks:
        return icc_tags(_profile(chunks))
    if b"sRGB" in chunks:
        return Tags("srgb", "rec709")
    primaries = None
    if b"cHRM" in chunks:
        primaries = identify(np.roll(Cursor(chunks[b"cHRM"], _WHAT).fields("8I"), -2) / 1e5)
    gamma = int.from_bytes(chunks.get(b"gAMA", b"")[:4]) / 1e5
    if gamma in (0, 1):
        return Tags("linear" if gamma else None, primaries)
    return Tags(power_curve(1 / gamma), primaries)


def _profile(chunks: dict[bytes, bytes]) -> bytes:
    return inflated(chunks[b"iCCP"].partition(b"\0")[2][1:])


def _find_profile(data: bytes) -> bytes | None:
    chunks = _chunks(data)[0]
    is_hdr_signal = b"cICP" in chunks and _tags(chunks).transfer in ("pq", "hlg")
    has_palette = chunks.get(b"IHDR", b"")[9:10] == _PALETTE
    return _profile(chunks) if b"iCCP" in chunks and not (is_hdr_signal or has_palette) else None


def write_png(image: HdrImage, signal: HdrSignal = PQ_SIGNAL) -> bytes:
    """16 bits."""
    fitted = signal.fit(image)
    chunks = [(b"cICP", bytes([*fitted.code_points, 0, 1]))]
    if signal.transfer == "pq":  # HLG has no absolute light
        levels = (round(nits * _STEPS_A_NIT).to_bytes(4) for nits in content_light_level(fitted.light))
        chunks.append((b"cLLI", b"".join(levels)))
    return _written(fitted.codes(16), image, chunks)


def _write_picture(codes: NDArray[Any], image: HdrImage) -> bytes:
    # The EXIF may name the source's colour space.
    return _written(codes, image, [(b"sRGB", b"\0")] if image.exif else [])


def _written(codes: NDArray[Any], image: HdrImage, chunks: list[tuple[bytes, bytes]]) -> bytes:
    alpha = integer_alpha(image, codes.dtype.type)
    samples = np.atleast_3d(codes if alpha is None else np.dstack([codes, alpha]))
    height, width, channels = samples.shape
    header = struct.pack(">IIBB3x", width, height, 8 * samples.itemsize, _COLOUR_TYPES[channels])
    texts = [*([(XMP_KEY, image.xmp)] if image.xmp else []), *other_metadata_of(image).texts]
    chunks = chunks + ([(b"eXIf", image.exif.removeprefix(PREFIX))] if image.exif else [])
    chunks += [(b"iTXt", key.encode("latin-1", "replace") + bytes(5) + text) for key, text in texts]
    if resolution := other_metadata_of(image).resolution:
        chunks.append((b"pHYs", struct.pack(">IIB", *(round(each / METRES_AN_INCH) for each in resolution), 1)))
    chunks = [(b"IHDR", header), *chunks, *((b"IDAT", part) for part in deflated_rows(samples)), (b"IEND", b"")]
    framed = ((len(body).to_bytes(4), kind, body, crc(body, crc(kind)).to_bytes(4)) for kind, body in chunks)
    return b"".join([PNG_MAGIC, *chain.from_iterable(framed)])


PNG = Handler(
    recognises=lambda data: data.startswith(PNG_MAGIC),
    open=open_png,
    write=write_png,
    writes_signal=True,
    primaries=SIGNAL_PRIMARIES,
    write_picture=_write_picture,
    find_profile=_find_profile,
    holds=("exif", "xmp", "texts"),
    premultiplies=False,
)
