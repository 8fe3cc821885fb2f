"""Removes the GPS location from metadata. The bytes that held it are overwritten, not merely unlisted."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Literal

from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.metadata import xmp
from hdrcodec.core.metadata.exif import EXIF_DIRECTORY, GPS_DIRECTORY, PREFIX, directory
from hdrcodec.core.metadata.ifd import Directory
from hdrcodec.core.provenance import MotionVideo, OtherMetadata

_XMP_TAG = 700
# Drones and others use namespaces of their own, so any namespace is searched for these names.
_NAMES = (
    r"(?i:GPS\w{0,64}|\w{0,32}(?:latitude|longt?itude|altitude)\w{0,32}|verbatimCoordinates|footprintWKT|lat|lon|lng)"
    r"|\w{1,32}(?:Lat|Lon|Lng)"
)
_TEXT_NAMES = re.compile(r"(?i)gps|latitude|longt?itude|altitude|raw profile type")
_ISO_6709 = re.compile(rb"[-+]\d\d(?:\d\d){0,2}(?:\.\d{1,12})?[-+]\d{3}[-+.\dA-Z_:]{0,48}/")
_LOCATION_TRACKS = (b"camm", b"gpmd", b"gps ")


def exif_without_gps(exif: bytes | None) -> bytes | None:
    if not exif:
        return None
    try:
        directories = [directory(exif)]
    except HdrCodecError:
        warn("the EXIF data is unreadable, and may hold a GPS location, so all of it was left out")
        return None
    first, body = directories[0], bytearray(directories[0].data)
    with suppress(HdrCodecError):
        directories.append(first.child(EXIF_DIRECTORY))
    with suppress(HdrCodecError):
        if following := first.following:
            directories.append(Directory.at(first.data, following, first.order, first.what))
    for each in directories:
        _erase_location(body, each)
    return PREFIX + body


def _erase_location(body: bytearray, parent: Directory) -> None:
    def erase(start: int, stop: int) -> None:
        body[start:stop] = bytes(len(body[start:stop]))

    if packet := parent.entries.get(_XMP_TAG):
        start, stop = packet.position, packet.position + packet.size
        body[start:stop] = xmp_without_gps(bytes(body[start:stop])).ljust(len(body[start:stop]))
    if GPS_DIRECTORY not in parent.entries:
        return
    with suppress(HdrCodecError):
        position = parent.child(GPS_DIRECTORY)
        for entry in position.entries.values():
            erase(entry.position, entry.position + entry.size)
        erase(position.start, position.end)
    # Later entries move up over the pointer. Their values stay where they are, so no offset changes.
    order: Literal["little", "big"] = "little" if parent.order == "<" else "big"
    rows = [bytes(body[at : at + 12]) for at in range(parent.start + 2, parent.end, 12)]
    kept = [row for row in rows if int.from_bytes(row[:2], order) != GPS_DIRECTORY]
    table = b"".join([len(kept).to_bytes(2, order), *kept, body[parent.end : parent.end + 4]])
    body[parent.start : parent.end + 4] = table.ljust(len(body[parent.start : parent.end + 4]), b"\0")


def xmp_without_gps(packet: bytes) -> bytes:
    for namespace in dict.fromkeys(
        re.findall(rb"""xmlns(?::[\w.-]{1,64})?\s*=\s*["']([!#-&(-~]{1,200})["']""", packet)
    ):
        packet = xmp.without(packet, namespace.decode(), _NAMES)
    return packet


def other_without_gps(other: OtherMetadata) -> OtherMetadata:
    return replace(
        other,
        attributes=tuple(each for each in other.attributes if not _TEXT_NAMES.search(each.name)),
        texts=tuple(text for text in other.texts if not _TEXT_NAMES.search(text[0])),
        video=other.video and _video_without_location(other.video),
    )


def _video_without_location(video: MotionVideo) -> MotionVideo | None:
    body = bytearray(video.data)
    for box in re.finditer(rb"(?s)(....)(?:moov|uuid)", video.data):
        start, size = box.start(), int.from_bytes(box[1])
        index = body[start : start + size]
        if start + size > len(body):  # those letters were part of something else
            continue
        if any(kind in index for kind in _LOCATION_TRACKS):
            warn("the motion photo's video has a GPS track, so it was left out")
            return None
        for found in re.finditer(rb"(?s)\0\0(..)(?:\xa9xyz|loci)", bytes(index)):
            stop = min(found.start() + int.from_bytes(found[1]), len(index))
            length = max(stop - found.end() + 4, 0)
            index[found.end() - 4 : stop] = b"free".ljust(length, b"\0")[:length]
        index = bytearray(_ISO_6709.sub(lambda found: bytes(len(found[0])), index))
        for found in re.finditer(rb"(?s)<x:xmpmeta.{0,1000000}?</x:xmpmeta>", bytes(index)):
            index[found.start() : found.end()] = xmp_without_gps(found[0]).ljust(len(found[0]))
        body[start : start + size] = index
    return replace(video, data=bytes(body))
