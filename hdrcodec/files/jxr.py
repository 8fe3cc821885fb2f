"""JPEG XR, in which Windows and Xbox save HDR screenshots: scRGB floats, or ten bits of PQ.

imagecodecs garbles or refuses some pixel formats, so those are relabelled as others with the same coded values.
"""

import struct
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.colour.transfer import SDR_WHITE_NITS
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage, with_provenance
from hdrcodec.core.libraries import decoded_in_isolation
from hdrcodec.core.metadata.exif import upright_size
from hdrcodec.core.metadata.ifd import Directory, Fields, pack_directory
from hdrcodec.files.colour_encoding import Tags, check_is_deep, icc_tags, resolve_tags
from hdrcodec.files.handler import Handler, Opened, ReadOptions
from hdrcodec.files.tiff.exif import extract_exif

MAGIC = b"II\xbc"
_WHAT = "the JPEG XR file"
_PIXEL_FORMAT, _TURN, _WIDTH, _HEIGHT, _IMAGE, _ALPHA = 0xBC01, 0xBC02, 0xBC80, 0xBC81, 0xBCC0, 0xBCC2
_ICC, _XMP = 34675, 700
_GUID = bytes.fromhex("24c3dd6f034efe4bb1853d77768dc9")  # a pixel format's, less its last byte
_FLOAT_96_GUID = bytes.fromhex("8fd7fee3dbe8cf4a84c1e97f6136b327")  # the one that starts otherwise
_TEN_BITS, _FIXED_48, _FLOAT_96, _FLOAT_128, _HALF_48, _PREMULTIPLIED = 0x14, 0x12, 0x27, 0x19, 0x3B, (0x17, 0x1A)
# By that byte: the colours, the bit depth or None for floats, and the format to decode it as.
_FORMATS: dict[int, tuple[int, int | None, int]] = {
    **{code: (3, None, code) for code in (0x19, 0x1A, 0x3A, 0x3B, 0x12, 0x18, 0x1D, 0x1E)},
    **{code: (1, None, code) for code in (0x11, 0x3E, 0x13, 0x3F)},
    **{code: (3, 16, code) for code in (0x15, 0x16, 0x17)},
    **{code: (3, 8, code) for code in (0x0C, 0x0D, 0x0F)},
    0x08: (1, 8, 0x08),
    0x0B: (1, 16, 0x0B),
    0x1B: (3, None, _FLOAT_128),
    _FLOAT_96: (3, None, _FLOAT_128),
    0x42: (3, None, _HALF_48),
    _TEN_BITS: (3, 10, _FIXED_48),
}
_WITH_ALPHA = (0x0F, 0x16, 0x17, 0x19, 0x1A, 0x1D, 0x1E, 0x3A)
_ORIENTATIONS = (1, 4, 2, 3, 6, 7, 5, 8)  # EXIF's, by JPEG XR's
_SCRGB_NITS = 80


def open_jxr(data: bytes, options: ReadOptions) -> Opened:
    tags = Directory.first(data, _WHAT)
    guid, (width, height) = tags.value(_PIXEL_FORMAT), (tags.integer(tag) for tag in (_WIDTH, _HEIGHT))
    guid = _GUID + bytes([_FLOAT_96]) if guid == _FLOAT_96_GUID else guid
    if guid[:15] != _GUID or len(guid) != 16 or guid[15] not in _FORMATS:
        raise HdrCodecError(f"{_WHAT} has a pixel format that hdrcodec does not read ({guid[15:16].hex()})")
    code, (channels, bits, _) = guid[15], _FORMATS[guid[15]]
    encoding = resolve_tags(_tags(tags, code), options, channels=channels, usual="pq" if code == _TEN_BITS else "srgb")
    check_is_deep("JPEG XR", bits or 32, encoding, options)
    orientation = _ORIENTATIONS[tags.integer(_TURN) & 7 if _TURN in tags.entries else 0]

    def decode() -> HdrImage:
        options.limits.check(width, height)
        samples = _samples(tags, code, (width, height))
        alpha = samples[..., channels] if code in _WITH_ALPHA else None
        xmp = tags.value(_XMP) if _XMP in tags.entries else None
        colour = samples[..., :channels]
        image = encoding.image(colour, bits, alpha=alpha, orientation=orientation, exif=extract_exif(data), xmp=xmp)
        return with_provenance(image, is_display_referred=True)

    return Opened(encoding.info("jxr", *upright_size(width, height, orientation), channels), decode)


def _tags(tags: Directory, code: int) -> Tags:
    premultiplied = code in _PREMULTIPLIED
    if _FORMATS[code][1] is None:  # always scRGB, which a profile can only repeat
        return Tags("linear", "rec709", premultiplied, _SCRGB_NITS / SDR_WHITE_NITS)
    return replace(icc_tags(tags.value(_ICC) if _ICC in tags.entries else None), premultiplied=premultiplied)


def _samples(tags: Directory, code: int, size: tuple[int, int]) -> NDArray[Any]:
    streams = [_stream(tags, tag, size) for tag in (_IMAGE, _ALPHA) if tag == _IMAGE or _has_planar_alpha(tags, code)]
    is_swapped = code == _TEN_BITS and not streams[0][10] & 4
    streams[0] = _as_signed_sixteen_bits(streams[0]) if code == _TEN_BITS else streams[0]
    # jxrlib crashes on some damaged files.
    relabelled = _container(_FORMATS[code][2], size, streams)
    samples = decoded_in_isolation(_WHAT, "jpegxr", relabelled, fp2int=code == _TEN_BITS)
    if samples.shape[:2] != size[::-1] or np.atleast_3d(samples).shape[2] < _FORMATS[code][0] + (code in _WITH_ALPHA):
        raise HdrCodecError(f"{_WHAT} is damaged: its picture is not as its tags describe it")
    if code != _TEN_BITS:
        return np.atleast_3d(samples)
    return np.asarray(samples[..., :: -1 if is_swapped else 1].clip(-512, 511) + 512, np.uint16)


def _has_planar_alpha(tags: Directory, code: int) -> bool:
    return code in _WITH_ALPHA and _ALPHA in tags.entries and tags.integer(_ALPHA) > 0


def _stream(tags: Directory, tag: int, size: tuple[int, int]) -> bytes:
    start, length = tags.integer(tag), tags.integer(tag + 1)
    if tag == _ALPHA and start + length > len(tags.data) >= length:  # jxrlib gives the file's length here
        length -= start
    stream = Cursor(tags.data, _WHAT, start).take(length)
    header = Cursor(stream, _WHAT)
    magic, flags = header.fields("8s2xBx")
    layout = "HH" if flags & 0x80 else "II"
    header.check(magic == b"WMPHOTO\0" and header.fields(layout) == (size[0] - 1, size[1] - 1), "size")
    return stream


def _as_signed_sixteen_bits(stream: bytes) -> bytes:
    """Relabels a 10-bit stream as signed 16-bit, whose plane header also has a shift (ITU-T T.832, 8.3 and 8.4)."""
    header = Cursor(stream, _WHAT, 9)
    tiling, flags, kind = header.fields("BBB")
    is_short = flags & 0x80
    header.take(4 if is_short else 8)
    if tiling & 0x80:
        header.take(sum(divmod(int.from_bytes(header.take(3)), 4096)) * (1 if is_short else 2))
    header.take(3 * bool(flags & 0x20))  # the margins
    header.take(1 if header.integer("B") >> 5 in (1, 2, 3) else 0)
    header.check(kind == 0x79, "pixel format")
    return stream[:11] + b"\x73" + stream[12 : header.position] + b"\0" + stream[header.position :]


def _container(code: int, size: tuple[int, int], streams: list[bytes]) -> bytes:
    def head(position: int) -> bytes:
        numbers = {_WIDTH: size[0], _HEIGHT: size[1]}
        for tag, stream in zip((_IMAGE, _ALPHA), streams, strict=False):
            numbers |= {tag: position, tag + 1: len(stream)}
            position += len(stream)
        fields: Fields = {tag: (4, 1, struct.pack("<I", number)) for tag, number in numbers.items()}
        fields[_PIXEL_FORMAT] = (1, 16, _GUID + bytes([code]))
        return MAGIC + b"\1\x08\0\0\0" + pack_directory(fields, "<", 8)

    return b"".join([head(len(head(0))), *streams])


JXR = Handler(recognises=lambda data: data.startswith(MAGIC), open=open_jxr)
