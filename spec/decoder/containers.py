"""Part 1: containers."""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from conventions import Array, Fields, Refusal, Samples, require
from numpy.typing import NDArray

if TYPE_CHECKING:
    from tifffile import TiffPage

SIGNATURE = b"hdrcodec\0"
JPEG_START = b"\xff\xd8\xff"
TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

APP0, APP1, APP2, APP9, APP14, COMMENT, SCAN, END = 0xE0, 0xE1, 0xE2, 0xE9, 0xEE, 0xFE, 0xDA, 0xD9
FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
HUFFMAN_FRAMES = {0xC0, 0xC1, 0xC2}
MARKER = re.compile(rb"\xff+([^\x00\xff])")  # T.81 allows fill bytes before a marker.
END_OF_SCAN = re.compile(rb"\xff[^\x00\xff\xd0-\xd7]")

MAX_PIXELS = 2**27
MAX_SCANS = 256


@dataclass
class Container:
    header: bytes
    samples: Samples
    ycbcr: bool
    orientation: int
    coded_bytes: bytes | None  # None in a TIFF
    jpeg: "Jpeg | None" = None


def check_limits(width: int, height: int) -> None:
    require(0 < width * height <= MAX_PIXELS, f"a picture of {width} by {height} is outside this reader's limits")


# JPEG


@dataclass
class Jpeg:
    segments: list[tuple[int, bytes]]  # the marker and payload of each before the first scan
    scans: bytes  # from the first start-of-scan marker to the end-of-image marker
    rest: bytes  # what follows the picture

    def find(self, marker: int, start: bytes) -> list[bytes]:
        """What follows `start` in each segment that has it."""
        return [payload[len(start) :] for m, payload in self.segments if m == marker and payload.startswith(start)]


def split_jpeg(data: bytes) -> Jpeg:
    segments: list[tuple[int, bytes]] = []
    scans: list[int] = []
    position = 2
    # Walk every segment: a table between scans may contain the bytes of an end-of-image marker.
    while found := MARKER.match(data, position):
        marker, position = found[1][0], found.end()
        if marker == END:
            require(scans, "the JPEG has no scan")
            return Jpeg(segments, data[scans[0] : position], data[position:])
        if marker == 0x01 or 0xD0 <= marker <= 0xD7:  # These have no length.
            continue
        end = position + int.from_bytes(data[position : position + 2])
        require(position + 2 <= end <= len(data), "the JPEG is truncated or damaged inside a segment")
        if marker == SCAN:
            scans.append(position - 2)
            require(len(scans) <= MAX_SCANS, f"the JPEG has more than {MAX_SCANS} scans")
            if not (following := END_OF_SCAN.search(data, end)):
                raise Refusal("the JPEG is truncated inside a scan")
            end = following.start()
        elif not scans:
            segments.append((marker, data[position + 2 : end]))
        position = end
    raise Refusal(f"the JPEG is truncated or damaged: there is no marker at byte {position}")


def join_chunks(jpeg: Jpeg) -> bytes | None:
    """The header, or None if there are no chunks."""
    chunks = [Fields("a chunk", payload) for payload in jpeg.find(APP9, SIGNATURE)]
    if not chunks:
        return None
    numbers = [chunk.u16("number") for chunk in chunks]
    counts = {chunk.u16("count") for chunk in chunks}
    require(len(counts) == 1, "the chunks give different counts")
    count = counts.pop()
    require(numbers == list(range(1, count + 1)), f"the chunks are numbered {numbers}, not 1 to {count}")
    return b"".join(chunk.rest for chunk in chunks)


def components(jpeg: Jpeg) -> tuple[bytes, bytes]:
    """Checks the frame, and gives each component's identifier and sampling factors."""
    frames = [(marker, payload) for marker, payload in jpeg.segments if marker in FRAMES]
    require(len(frames) == 1, f"the JPEG has {len(frames)} frame headers")
    marker, payload = frames[0]
    require(marker in HUFFMAN_FRAMES, "the JPEG is not Huffman-coded and sequential or progressive")
    frame = Fields("the JPEG frame", payload)
    require(frame.u8("precision") == 8, "the samples are not of 8 bits")
    check_limits(height=frame.u16("height", 1, 65500), width=frame.u16("width", 1, 65500))
    count = frame.u8("components")
    require(count in (1, 3), f"the JPEG has {count} components")
    entries = frame.take(3 * count)
    return entries[0::3], entries[1::3]


def jpeg_samples(jpeg: Jpeg) -> Samples:
    return decoded(jpeg, len(components(jpeg)[0]))


def decoded(jpeg: Jpeg, channels: int) -> Samples:
    import imagecodecs

    # Naming the same space on both sides turns libjpeg's colour conversion off.
    space = "GRAYSCALE" if channels == 1 else "YCbCr"
    try:
        pixels = imagecodecs.jpeg8_decode(b"\xff\xd8" + coded_bytes(jpeg), colorspace=space, outcolorspace=space)
    except imagecodecs.Jpeg8Error as error:
        raise Refusal(f"the JPEG cannot be decoded: {error}") from error
    return np.atleast_3d(pixels).transpose(2, 0, 1)


def unrounded_samples(jpeg: Jpeg) -> Array:
    """Samples with 4 fractional bits, for NATURAL: the 12-bit IDCT output, with quantisation steps times 16."""
    segments = []
    for marker, payload in jpeg.segments:
        if marker in FRAMES:
            segments.append((max(marker, 0xC1), b"\x0c" + payload[1:]))
        elif marker == 0xDB:
            fields = Fields("a quantisation table", payload)
            while fields.rest:
                kind = fields.u8("precision and number")
                steps = np.frombuffer(fields.take(128), ">u2") if kind > 15 else np.frombuffer(fields.take(64), "u1")
                segments.append((marker, bytes([kind | 16]) + (16 * steps.astype(int)).astype(">u2").tobytes()))
        else:
            segments.append((marker, payload))
    return decoded(replace(jpeg, segments=segments), len(components(jpeg)[0])) / 16


def is_ycbcr(jpeg: Jpeg) -> bool:
    identifiers, _ = components(jpeg)
    if len(identifiers) == 1:
        return False
    if jpeg.find(APP0, b"JFIF\0"):
        return True
    if adobe := jpeg.find(APP14, b"Adobe"):
        return adobe[0][6:7] != b"\0"  # byte 11, counting the name
    return identifiers != b"RGB"


def coded_bytes(jpeg: Jpeg) -> bytes:
    kept = [(marker, payload) for marker, payload in jpeg.segments if marker >> 4 != 0xE and marker != COMMENT]
    return b"".join(struct.pack(">BBH", 0xFF, m, len(payload) + 2) + payload for m, payload in kept) + jpeg.scans


def read_jpeg(jpeg: Jpeg, header: bytes) -> Container:
    return Container(header, jpeg_samples(jpeg), is_ycbcr(jpeg), jpeg_orientation(jpeg), coded_bytes(jpeg), jpeg)


# TIFF


def tiff_planes(page: "TiffPage", file_size: int, channels: int) -> NDArray[Any]:
    ends = [start + size for start, size in zip(page.dataoffsets, page.databytecounts, strict=True)]
    require(max(ends) <= file_size, "the TIFF is truncated inside a strip or tile")
    count = page.samplesperpixel
    require(channels <= count <= 8 and page.imagedepth == 1, f"the TIFF is not flat, or has {count} samples")
    check_limits(page.imagewidth, page.imagelength)
    if page.is_tiled:
        check_limits(page.tilewidth, page.tilelength)
    # tifffile has one axis for separate planes and another for interleaved ones.
    planes = np.moveaxis(page.asarray().reshape(page.shaped), -1, 0)
    return planes.reshape(count, page.imagelength, page.imagewidth)[:channels]


def read_tiff(data: bytes) -> Container:
    import tifffile

    try:
        with tifffile.TiffFile(io.BytesIO(data)) as tiff:
            page = tiff.pages.first
            tag = page.tags.valueof(65300)
            require(isinstance(tag, bytes) and tag.startswith(SIGNATURE), "it holds no HDR data")
            require(page.bitspersample == 8 and page.sampleformat == 1, "the samples are not unsigned and of 8 bits")
            require(page.photometric in (1, 2), "the samples are neither RGB nor grey with black as zero")
            samples = tiff_planes(page, len(data), 1 if page.photometric == 1 else 3)
            return Container(tag[len(SIGNATURE) :], samples, False, valid_orientation(page.tags.valueof(274)), None)
    except Refusal:
        raise
    except Exception as error:  # tifffile and its codecs raise many kinds.
        raise Refusal(f"the TIFF is truncated or damaged: {error}") from error


# AVIF


def boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The name and body of each box."""
    fields = Fields("the AVIF", data)
    while fields.rest:
        size, name = fields.u32("box size"), fields.take(4)
        length = len(fields.rest) if size == 0 else int.from_bytes(fields.take(8)) - 16 if size == 1 else size - 8
        yield name, fields.take(max(length, 0))


# Orientation


def valid_orientation(value: object) -> int:
    return int(value) if isinstance(value, int) and 1 <= value <= 8 else 1


def jpeg_orientation(jpeg: Jpeg) -> int:
    return exif_orientation(next(iter(jpeg.find(APP1, b"Exif\0\0")), b""))


def exif_orientation(exif: bytes) -> int:
    try:
        order = {b"II*\0": "<", b"MM\0*": ">"}[exif[:4]]
        (directory,) = struct.unpack_from(order + "I", exif, 4)
        (entries,) = struct.unpack_from(order + "H", exif, directory)
        for index in range(entries):
            tag, kind, count, value = struct.unpack_from(order + "HHI4s", exif, directory + 2 + 12 * index)
            if tag == 274 and count == 1:
                return valid_orientation(struct.unpack_from(order + {1: "B", 3: "H", 4: "I"}[kind], value)[0])
    except (LookupError, struct.error):
        pass
    return 1
