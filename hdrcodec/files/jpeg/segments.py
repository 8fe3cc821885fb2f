"""The marker structure of a JPEG file."""

import re
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.frozen import frozen
from hdrcodec.files.signatures import APP0, APP1, APP14, JPEG_MAGIC, SOS

BASELINE, EXTENDED, PROGRESSIVE = 0xC0, 0xC1, 0xC2
HUFFMAN_TABLE, EOI, QUANTISATION_TABLES, RESTART_INTERVAL, COMMENT = 0xC4, 0xD9, 0xDB, 0xDD, 0xFE
MOST_PAYLOAD = 65533
MOST_SIDE = 65500

FRAMES = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")  # stuffed bytes and restarts belong to a scan
_RESTART = re.compile(rb"\xff[\xd0-\xd7]")
_NEAR, _STRETCH = 1 << 13, 1 << 17  # bytes
_METADATA = {*range(APP0, APP0 + 16), COMMENT}
_MOST_SCANS = 256  # each scan walks the whole picture, so thousands of tiny ones would take hours


@frozen
class Segment:
    marker: int
    payload: bytes
    offset: int = 0  # of the payload, in the file that it was read from

    def is_a(self, marker: int, identifier: bytes) -> bool:
        return self.marker == marker and self.payload.startswith(identifier)

    def __bytes__(self) -> bytes:
        return struct.pack(">BBH", 0xFF, self.marker, len(self.payload) + 2) + self.payload


@frozen
class Jpeg:
    width: int
    height: int
    precision: int
    component_ids: bytes
    sampling: bytes  # each component's factors
    metadata: tuple[Segment, ...]  # the APPn and comment segments before the first scan
    coded: bytes  # tables, frame and scans, through the end-of-image marker

    def find(self, marker: int, identifier: bytes) -> list[bytes]:
        """The payloads of the matching segments, less the identifier."""
        return [segment.payload[len(identifier) :] for segment in self.metadata if segment.is_a(marker, identifier)]

    def without(self, unwanted: Callable[[Segment], bool]) -> "Jpeg":
        return replace(self, metadata=tuple(segment for segment in self.metadata if not unwanted(segment)))

    def adding(self, segments: Iterable[Segment]) -> "Jpeg":
        """JFIF and EXIF go in front, where readers look for them; the rest goes last."""
        metadata = list(self.metadata)
        for segment in segments:
            place = len(metadata)
            if segment.marker == APP0 or segment.is_a(APP1, b"Exif\0"):
                place = int(segment.marker == APP1 and bool(metadata) and metadata[0].marker == APP0)
            metadata.insert(place, segment)
        return replace(self, metadata=tuple(metadata))

    @property
    def head(self) -> bytes:
        """The coded bytes before the first scan."""
        return self.coded[: self.coded.find(bytes([0xFF, SOS]))]

    @property
    def is_ycbcr(self) -> bool:
        """As libjpeg decides it."""
        if len(self.component_ids) != 3:
            return False
        if self.find(APP0, b"JFIF\0"):
            return True
        adobe = self.find(APP14, b"Adobe")
        return adobe[0][6:7] != b"\0" if adobe else self.component_ids != b"RGB"

    @cached_property
    def checksum(self) -> int:
        """The CRC of the coded bytes."""
        return zlib.crc32(self.coded)

    @property
    def size(self) -> int:
        """In bytes, as a file."""
        return 2 + sum(4 + len(segment.payload) for segment in self.metadata) + len(self.coded)

    def __bytes__(self) -> bytes:
        return b"".join([JPEG_MAGIC[:2], *map(bytes, self.metadata), self.coded])


def parse_jpeg(data: bytes, *, with_scans: bool = True) -> Jpeg:
    """The first picture in `data`. Most of the time goes into finding the end of its scans."""
    if not data.startswith(JPEG_MAGIC):
        raise HdrCodecError("not a JPEG file")
    cursor = Cursor(data, "the JPEG file", 2)
    metadata: list[Segment] = []
    tables: list[bytes] = []
    frame, first_scan, scans = None, 0, 0
    while (found := _next_marker(data, cursor.position)) and (marker := found[0][1]) != EOI:
        cursor.position = found.end()
        length = cursor.integer("H")
        cursor.check(length >= 2, "segment length")
        segment = Segment(marker, cursor.take(length - 2), found.end() + 2)
        if marker == SOS:
            first_scan, scans = first_scan or found.start(), scans + 1
            cursor.check(scans <= _MOST_SCANS, "number of scans")
            if not with_scans:
                break
        elif marker in FRAMES:
            cursor.check(frame is None, "second frame header")
            frame = Cursor(segment.payload, "the JPEG frame header")
        if not scans and marker in _METADATA:
            metadata.append(segment)
        elif not scans:
            tables.append(bytes(segment))
    if found is None:
        raise HdrCodecError("the JPEG file is truncated")
    if frame is None or not scans:
        raise HdrCodecError("the JPEG file holds no picture")
    precision, height, width, components = frame.fields("BHHB")
    coded = b"".join([*tables, memoryview(data)[first_scan : found.end()]])
    listed = frame.take(3 * components)
    return Jpeg(width, height, precision, listed[::3], listed[1::3], tuple(metadata), coded)


def without_late_metadata(jpeg: Jpeg) -> Jpeg:
    """Segments of metadata may also stand between the scans, or after them."""
    parts = split_at_segments(jpeg.coded)
    if not any(segment[1] in _METADATA for segment, _ in parts):
        return jpeg
    kept = (segment + data for segment, data in parts if segment[1] not in _METADATA)
    return replace(jpeg, coded=b"".join([*kept, bytes([0xFF, EOI])]))


def split_at_segments(coded: bytes) -> list[tuple[bytes, bytes]]:
    """Each segment, and the entropy-coded data that follows it."""
    parts, found = [], _next_marker(coded, 0)
    while found and found[0][1] != EOI:
        start, end = found.start(), found.end() + int.from_bytes(coded[found.end() : found.end() + 2])
        found = _next_marker(coded, end)
        parts.append((coded[start:end], coded[end : found.start() if found else end]))
    return parts


def restart_offsets(scan: bytes) -> list[int]:
    """Where each restart interval of a scan's data starts, and where one after the last would."""
    return [0, *(found.end() for found in _matches(_RESTART, scan, 0)), len(scan) + 2]


def _next_marker(data: bytes, start: int) -> re.Match[bytes] | None:
    return _MARKER.search(data, start, start + _NEAR) or next(_matches(_MARKER, data, start), None)


def _matches(marker: re.Pattern[bytes], data: bytes, start: int) -> Iterator[re.Match[bytes]]:
    """NumPy passes over a scan's stuffed bytes several times as fast as a regular expression does."""
    for first in range(start, len(data) - 1, _STRETCH):
        stretch = np.frombuffer(data, np.uint8)[first : first + _STRETCH + 1]
        places = np.flatnonzero(stretch[:-1] == 0xFF)
        places = places[stretch[places + 1] != 0]
        yield from filter(None, (marker.match(data, first + place) for place in places.tolist()))
