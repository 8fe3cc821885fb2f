"""The GPS location in a motion photo's video. Nothing moves, because its index has offsets into the file."""

import re
from collections.abc import Iterator
from dataclasses import replace

from hdrcodec.core.errors import warn
from hdrcodec.core.metadata.gps.text import blanked_binary
from hdrcodec.core.metadata.gps.xmp import xmp_without_gps
from hdrcodec.core.provenance import MotionVideo

# Telemetry, timed metadata with a location key, and subtitles, in which drones log their flight.
_LOCATION_TRACK = re.compile(
    rb"(?s)camm|gpmd|gps[ 0]|rtmd|djmd|CTMD|keyd.{0,48}location|hdlr.{8}(?:sbtl|subt|text)",
)
_LOCATION_BOX = re.compile(rb"(?s)\0\0(..)(?:\xa9xyz|loci|\xa9gp[a-z]|GPS_|NCDT|GPMF)")
_XMP_START = re.compile(rb"<(x:xmpmeta|rdf:RDF)\b")


def video_without_gps(video: MotionVideo) -> MotionVideo | None:
    body = bytearray(video.data)
    for kind, span in _boxes(video.data):
        if kind == b"moov" and _LOCATION_TRACK.search(body[span]):
            warn("the motion photo's video has a track that may hold a GPS location, so it was left out")
            return None
        if kind != b"mdat":
            body[span] = _box_without_gps(video.data[span])
    return replace(video, data=bytes(body))


def _boxes(data: bytes) -> Iterator[tuple[bytes, slice]]:
    """The outermost ones."""
    start = 0
    while start < len(data):
        size = int.from_bytes(data[start : start + 4])
        size = int.from_bytes(data[start + 8 : start + 16]) if size == 1 else size
        size = size if size >= 8 else len(data) - start
        yield data[start + 4 : start + 8], slice(start, start + size)
        start += size


def _box_without_gps(box: bytes) -> bytes:
    body = bytearray(box)
    for found in _LOCATION_BOX.finditer(box):
        place = slice(found.end() - 4, found.start() + int.from_bytes(found[1]))
        body[place] = b"free".ljust(len(body[place]), b"\0")[: len(body[place])]
    box, position = bytes(body), 0
    while (start := _XMP_START.search(box, position)) and (end := box.find(b"</%b>" % start[1], start.end())) > 0:
        position = end + len(start[1]) + 3
        packet = box[start.start() : position]
        body[start.start() : position] = xmp_without_gps(packet).ljust(len(packet))
    return blanked_binary(bytes(body))
