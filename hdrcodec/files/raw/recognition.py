"""Recognises camera raw files, and finds the levels and orientation of one that LibRaw has opened."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.metadata.ifd import Directory
from hdrcodec.files.signatures import CANON_RAW_BRAND

# Canon's CRW and CR2, Fujifilm, Olympus, Panasonic, Minolta, Sigma and Phase One.
_OWN_MAGIC = re.compile(
    rb"(?s)(?:II|MM).{4}HEAPCCDR|II\*\0.{4}CR\x02|FUJIFILMCCD-RAW|IIR[OS]|MMOR|IIU\0|\0MRM|FOVb|II\*\0.{4}IIII.waR"
)
_KIND, _COMPRESSION, _PHOTOMETRIC, _SUB_DIRECTORIES, _DNG_VERSION = 254, 259, 262, 330, 50706
_RAW_PHOTOMETRICS = (32803, 34892)
_RAW_COMPRESSIONS = (262, 32767, 32769, 32770, 32772, 32867, 34713, 65000, 65535)
_MAKERS_TAGS = (34310,)  # Leaf's
_EXTENTS = ((273, 279), (324, 325))  # the offsets and sizes of strips, and of tiles
_MOST_DIRECTORIES = 16
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # EXIF's, by LibRaw's
_LEAST_CLIPPED = 1e-3  # of the samples, for a pile at the greatest one to be clipping


def is_raw(data: bytes) -> bool:
    if _OWN_MAGIC.match(data) or data[4:12] == b"ftyp" + CANON_RAW_BRAND:
        return True
    return data[:4] in (b"II*\0", b"MM\0*") and any(map(_holds_raw, _directories(data)))


def is_truncated_dng(data: bytes) -> bool:
    """LibRaw fills what is missing of a lossy one with grey."""
    directories = _directories(data)
    if not directories or _DNG_VERSION not in directories[0].entries:
        return False
    return any(
        start + size > len(data)
        for each in directories
        for starts, sizes in _EXTENTS
        if starts in each.entries and sizes in each.entries
        for start, size in zip(each.numbers(starts), each.numbers(sizes), strict=False)
    )


def orientation_of_raw(raw: Any) -> int:
    return _ORIENTATIONS[raw.sizes.flip & 7]


def white_level_of(raw: Any) -> int:
    """The value at which the sensor clips. Many clip below their nominal level, which would turn highlights magenta."""
    nominal = int(raw.white_level)
    white = min([nominal, *(level for level in raw.camera_white_level_per_channel or () if 2 * level > nominal)])
    samples = raw.raw_image_visible[::3, ::3]
    greatest = int(samples.max(initial=0))
    is_piled = np.count_nonzero(samples == greatest) > max(_LEAST_CLIPPED * samples.size, 4)
    return greatest if 0.75 * white < greatest < white and is_piled else white


def _holds_raw(directory: Directory) -> bool:
    with suppress(HdrCodecError):
        is_preview = _KIND in directory.entries and directory.integer(_KIND) & 1
        if is_preview and directory.entries.keys() & {_DNG_VERSION, *_MAKERS_TAGS}:
            return True
        has_raw_compression = directory.integer(_COMPRESSION) in _RAW_COMPRESSIONS
        return has_raw_compression or directory.integer(_PHOTOMETRIC) in _RAW_PHOTOMETRICS
    return False


def _directories(data: bytes) -> list[Directory]:
    found: list[Directory] = []
    with suppress(HdrCodecError):
        found.append(Directory.first(data, "the file"))
        for each in found:
            starts = each.numbers(_SUB_DIRECTORIES) if _SUB_DIRECTORIES in each.entries else []
            starts += [each.following] if each.following else []
            for start in starts[: _MOST_DIRECTORIES - len(found)]:
                found.append(Directory.at(data, int(start), each.order, each.what))
    return found
