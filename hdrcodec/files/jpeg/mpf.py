"""The Multi-Picture Format index, which says where a JPEG file's other pictures start."""

import struct

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.metadata.ifd import Directory, Fields, pack_directory
from hdrcodec.files.jpeg.segments import Segment
from hdrcodec.files.signatures import APP2, MPF

_VERSION, _COUNT, _ENTRIES = 0xB000, 0xB001, 0xB002
_PRIMARY = 0x00030000
_MOST_PICTURES = 16


def later_pictures(payload: bytes, position: int) -> list[int]:
    """The other pictures' offsets in a file that has the index at `position`, or none if the index is unreadable."""
    try:
        directory = Directory.first(payload[len(MPF) :], "the MPF index")
        entries = directory.cursor(_ENTRIES)
        count = min(directory.entries[_ENTRIES].size // 16, _MOST_PICTURES)
        offsets = [entries.fields("III4x")[2] for _ in range(count)]
    except HdrCodecError:
        return []
    return [position + len(MPF) + offset for offset in offsets if offset]


def index_segment(position: int, primary_size: int, second_size: int) -> Segment:
    """For two pictures back to back, with this segment's marker at `position`."""
    offset = max(primary_size - position - 4 - len(MPF), 0)
    entries = struct.pack(">III4xIII4x", _PRIMARY, primary_size, 0, 0, second_size, offset)
    fields: Fields = {_VERSION: (7, 4, b"0100"), _COUNT: (4, 1, (2).to_bytes(4)), _ENTRIES: (7, 32, entries)}
    return Segment(APP2, MPF + b"MM\0*\0\0\0\x08" + pack_directory(fields, ">", 8))
