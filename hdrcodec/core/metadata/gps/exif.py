"""The GPS location in EXIF. Nothing moves, because a maker note has offsets that we do not know."""

import struct
from contextlib import suppress

from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.metadata.exif import (
    EXIF_DIRECTORY,
    GPS_DIRECTORY,
    INTEROPERABILITY_DIRECTORY,
    MAKER_NOTE,
    PREFIX,
    directory,
)
from hdrcodec.core.metadata.gps.text import blanked, blanked_binary, without_jpeg_metadata
from hdrcodec.core.metadata.gps.xmp import xmp_without_gps
from hdrcodec.core.metadata.ifd import Directory

_SUBDIRECTORIES, _XMP, _IPTC, _PHOTOSHOP, _USER_COMMENT = 330, 700, 33723, 34377, 37510
_GEOTIFF = (33550, 33922, 34264, 34735, 34736, 34737, 50844)
_REMOVED = {GPS_DIRECTORY, _PHOTOSHOP, *_GEOTIFF}  # Photoshop's resources hold further copies of EXIF and XMP
_WINDOWS_TEXTS = range(40091, 40096)
_TEXT_TYPES = (2, 129)
_QUOTES_AND_PRIMES = (0x2019, 0x201D, 0x2032, 0x2033)
_PICTURES = ((513, 514), (273, 279))  # the tags of a thumbnail's offsets, and of their lengths
_MOST_DIRECTORIES, _HEADER_BYTES = 32, 8


def exif_without_gps(exif: bytes | None) -> bytes | None:
    if not exif:
        return None
    try:
        directories = _directories(directory(exif))
        has_maker_note = any(MAKER_NOTE in each.entries for each in directories)
        body = bytearray(directories[0].data) if has_maker_note else _only_what_is_listed(directories)
        for each in directories:
            _erase_location(body, each, must_find_it=has_maker_note)
    except HdrCodecError:
        warn("the EXIF data is unreadable, and may hold a GPS location, so all of it was left out")
        return None
    return PREFIX + without_jpeg_metadata(bytes(body))


def _directories(first: Directory) -> list[Directory]:
    """All that can be reached, except the GPS ones."""
    found = [first]
    for parent in found:
        offsets: list[float] = []
        for tag in (EXIF_DIRECTORY, INTEROPERABILITY_DIRECTORY, _SUBDIRECTORIES):
            with suppress(HdrCodecError):
                offsets += parent.numbers(tag) if parent.integer(tag) else []
        with suppress(HdrCodecError):
            offsets.append(parent.following)
        for offset in offsets:
            if offset >= _HEADER_BYTES and len(found) < _MOST_DIRECTORIES and all(offset != d.start for d in found):
                with suppress(HdrCodecError):
                    found.append(Directory.at(first.data, int(offset), first.order, first.what))
    return found


def _only_what_is_listed(directories: list[Directory]) -> bytearray:
    """Some editors remove a location only by unlisting it. Every byte that nothing leads to becomes zero."""
    data, spans = directories[0].data, [(0, _HEADER_BYTES)]
    for each in directories:
        spans += [(each.start, each.end + 4 - each.start), *((e.position, e.size) for e in each.entries.values())]
        for starts, lengths in _PICTURES:
            with suppress(HdrCodecError):
                if (first := each.integer(starts)) >= 0:
                    is_whole = each.entries[starts].count == 1
                    spans.append((first, max(each.integer(lengths), 0) if is_whole else len(data)))
    body, reached = bytearray(len(data)), 0
    for start, size in sorted(spans):
        part = slice(max(start, reached), reached := max(start + size, reached))
        body[part] = data[part]
    return body


def _erase_location(body: bytearray, parent: Directory, *, must_find_it: bool) -> None:
    def erase(start: int, size: int) -> None:
        body[start : start + size] = bytes(len(body[start : start + size]))

    room = 2 * len(body)  # overlapping values could otherwise multiply the work
    for tag, entry in parent.entries.items():
        if entry.size > 4 and (value := bytes(body[entry.position : entry.position + entry.size])):
            if (room := room - len(value)) < 0:
                raise HdrCodecError("the EXIF data's values overlap")
            body[entry.position : entry.position + len(value)] = _value_without_gps(tag, entry.type, value)
    if GPS_DIRECTORY in parent.entries:
        try:
            position = parent.child(GPS_DIRECTORY)
        except HdrCodecError:
            if must_find_it and _HEADER_BYTES <= parent.integer(GPS_DIRECTORY) < len(body) - 2:
                raise
        else:
            for entry in position.entries.values():
                erase(entry.position, entry.size)
            erase(position.start, position.end - position.start)
    parent.unlist(body, _REMOVED)


def _value_without_gps(tag: int, kind: int, value: bytes) -> bytes:
    """It keeps its length."""
    if tag in _REMOVED:
        return bytes(len(value))
    if tag == _XMP:
        return xmp_without_gps(value).ljust(len(value))
    if tag in _WINDOWS_TEXTS or (tag == _USER_COMMENT and value.startswith(b"UNICODE\0")):
        return _blanked_utf16(value)
    return blanked(value) if kind in _TEXT_TYPES or tag in (_USER_COMMENT, _IPTC) else blanked_binary(value)


def _blanked_utf16(value: bytes) -> bytes:
    """Writers disagree about the byte order, so both are tried."""
    body = bytearray(value)
    for order in "<>":
        units = struct.unpack_from(f"{order}{len(value) // 2}H", value)
        narrow = bytes(unit if unit < 256 else ord("'" if unit in _QUOTES_AND_PRIMES else "?") for unit in units)
        for index, (old, new) in enumerate(zip(narrow, blanked(narrow), strict=True)):
            if old != new:
                struct.pack_into(order + "H", body, 2 * index, new)
    return bytes(body)
