"""Part 13: the profile and the codes of a picture that another program has saved."""

import io
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import containers
import numpy as np
from conventions import Array, Fields, Refusal, require
from numpy.typing import NDArray
from operations import transform
from output import upright

PQ_AND_HLG = (16, 18)  # transfer characteristics
MAX_PROFILE = 2**24
CHROMA_TO_RGB = np.array([[0, 91881], [-22554, -46802], [116130, 0]], np.float64)


@dataclass
class Picture:
    profile: bytes
    eligible: bool  # It is grey or RGB, without a palette, and its container states neither PQ nor HLG.
    codes: Callable[[], Array]  # the planes P
    header: Callable[[], bytes | None] = lambda: None
    base: Callable[[], containers.Container | None] = lambda: None  # None if part 1 does not describe the samples


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    try:
        yield
    except (Refusal, MemoryError):
        raise
    except Exception as error:  # The libraries raise many kinds.
        raise Refusal(f"the {kind} is truncated or damaged: {error}") from error


def scaled(pixels: NDArray[Any], white: float, orientation: int) -> Array:
    """From rows of pixels, which may have alpha, to upright planes."""
    planes = np.atleast_3d(pixels).transpose(2, 0, 1)
    planes = planes[: 3 if len(planes) >= 3 else 1].astype(np.float64)
    return upright(np.clip(np.nan_to_num(planes) * 255 / white, 0, 255), orientation)


def exif_orientation(exif: bytes) -> int:
    return containers.exif_orientation(exif.removeprefix(b"Exif\0\0"))


def jpeg(data: bytes) -> Picture:
    parts = containers.split_jpeg(data)
    chunks = sorted(parts.find(containers.APP2, b"ICC_PROFILE\0"))  # Each starts with its number.
    frames = [payload for marker, payload in parts.segments if marker in containers.FRAMES]

    def planes() -> Array:
        P = containers.jpeg_samples(parts).astype(np.float64)
        if containers.is_ycbcr(parts):
            P = P[0] + (transform(CHROMA_TO_RGB, P[1:] - 128) + 32768) // 65536
        return upright(np.clip(P, 0, 255), containers.jpeg_orientation(parts))

    return Picture(
        b"".join(chunk[2:] for chunk in chunks),
        all(frame[5:6] in (b"\1", b"\3") for frame in frames),
        planes,
        lambda: containers.join_chunks(parts),
        lambda: containers.read_jpeg(parts, b""),
    )


def tiff(data: bytes) -> Picture:
    import tifffile

    page = tifffile.TiffFile(io.BytesIO(data)).pages.first
    tag = page.tags.valueof(65300)
    has_header = isinstance(tag, bytes) and tag.startswith(containers.SIGNATURE)
    is_jpeg = page.photometric == 6 and page.compression == 7  # It is stored as YCbCr, and decodes to RGB.
    is_base = page.bitspersample == 8 and page.sampleformat == 1 and page.photometric in (1, 2)

    def planes() -> Array:
        require(page.sampleformat in (1, 3), "the samples are neither unsigned nor floats")
        samples = containers.tiff_planes(page, len(data), 1 if page.photometric < 2 else 3)
        white = 1 if page.sampleformat == 3 else 2**page.bitspersample - 1
        P = scaled(samples.transpose(1, 2, 0), white, containers.valid_orientation(page.tags.valueof(274)))
        return 255 - P if page.photometric == 0 else P

    return Picture(
        page.iccprofile or b"",
        page.photometric in (0, 1, 2) or is_jpeg,
        planes,
        lambda: tag[len(containers.SIGNATURE) :] if has_header else None,
        lambda: containers.read_tiff(data) if is_base else None,
    )


def png(data: bytes) -> Picture:
    import imagecodecs

    chunks: dict[bytes, bytes] = {}
    fields = Fields("the PNG", data[8:])
    while b"IEND" not in chunks:
        length, name = fields.u32("chunk length"), fields.take(4)
        chunks.setdefault(name, fields.take(length))
        fields.take(4)
    width, height, depth, colour_type = struct.unpack_from(">IIBB", chunks[b"IHDR"])
    containers.check_limits(width, height)
    deflated = chunks.get(b"iCCP", b"").partition(b"\0")[2][1:]
    is_hdr = b"cICP" in chunks and chunks[b"cICP"][1] in PQ_AND_HLG
    orientation = exif_orientation(chunks.get(b"eXIf", b""))
    return Picture(
        zlib.decompressobj().decompress(deflated, MAX_PROFILE),
        colour_type != 3 and not is_hdr,
        # The library scales depths below 8 bits up to 8.
        lambda: scaled(imagecodecs.png_decode(data), 65535 if depth == 16 else 255, orientation),
    )


def webp(data: bytes) -> Picture:
    import imagecodecs

    chunks: dict[bytes, bytes] = {}
    fields = Fields("the WebP", Fields("the WebP", data[8:]).take(int.from_bytes(data[4:8], "little"))[4:])
    while fields.rest:
        name, length = fields.take(4), int.from_bytes(fields.take(4), "little")
        chunks.setdefault(name, fields.take(length + length % 2)[:length])
    orientation = exif_orientation(chunks.get(b"EXIF", b""))

    def planes() -> Array:
        containers.check_limits(*(1 + int.from_bytes(chunks[b"VP8X"][at : at + 3], "little") for at in (4, 7)))
        return scaled(imagecodecs.webp_decode(data, index=0), 255, orientation)

    return Picture(chunks.get(b"ICCP", b""), True, planes)


def meta_boxes(data: bytes) -> dict[bytes, bytes]:
    return dict(containers.boxes(dict(containers.boxes(data))[b"meta"][4:]))


def primary_properties(meta: dict[bytes, bytes]) -> list[tuple[bytes, bytes]]:
    """The name and body of each property of an AVIF's primary picture, in the order in which they apply."""
    primary, groups = int.from_bytes(meta[b"pitm"][4:]), dict(containers.boxes(meta[b"iprp"]))
    properties, fields = list(containers.boxes(groups[b"ipco"])), Fields("the AVIF", groups[b"ipma"])
    version, size = fields.u8("version"), 1 + fields.take(3)[2] % 2
    for _ in range(fields.u32("count")):
        item = int.from_bytes(fields.take(4 if version else 2))
        # The top bit marks a property as essential.
        numbers = [int.from_bytes(fields.take(size)) % 2 ** (8 * size - 1) for _ in range(fields.u8("count"))]
        if item == primary:
            return [properties[number - 1] for number in numbers if number]
    return []


def transformed(P: Array, name: bytes, body: bytes) -> Array:
    if name == b"irot":
        return np.rot90(P, body[0] % 4, (1, 2))
    if name == b"imir":
        return np.flip(P, 1 + body[0] % 2)
    if name == b"clap":
        fractions = struct.unpack(">IIIIiIiI", body)
        width, height, right, down = (a / b for a, b in zip(fractions[::2], fractions[1::2], strict=True))
        top, left = int(down + (P.shape[1] - height) / 2), int(right + (P.shape[2] - width) / 2)
        P = P[:, top : top + int(height), left : left + int(width)]
        require(min(top, left) >= 0 and P.size and P.shape[1:] == (height, width), "the AVIF's crop is not valid")
    return P


def avif(data: bytes) -> Picture:
    import imagecodecs

    properties = primary_properties(meta_boxes(data))
    colours = {body[:4]: body[4:] for name, body in properties if name == b"colr"}

    def planes() -> Array:
        named = dict(properties)
        containers.check_limits(*struct.unpack_from(">II", named[b"ispe"], 4))
        P = scaled(imagecodecs.avif_decode(data, index=0), 2 ** named[b"pixi"][5] - 1, 1)
        for name, body in properties:
            P = transformed(P, name, body)
        return P

    is_hdr = int.from_bytes(colours.get(b"nclx", b"")[2:4]) in PQ_AND_HLG
    return Picture(colours.get(b"prof") or colours.get(b"rICC", b""), not is_hdr, planes)


def reader_of(data: bytes) -> tuple[str, Callable[[bytes], Picture]]:
    if data.startswith(containers.JPEG_START):
        return "JPEG", jpeg
    if data.startswith(containers.TIFF_STARTS):
        return "TIFF", tiff
    if data.startswith(b"\x89PNG\r\n\x1a\n"):
        return "PNG", png
    if data[:4] + data[8:12] == b"RIFFWEBP":
        return "WebP", webp
    is_avif = data[4:8] == b"ftyp" and b"avif" in data[8 : int.from_bytes(data[:4])]
    require(is_avif, "it is not a JPEG, TIFF, PNG, WebP or AVIF")
    return "AVIF", avif
