"""Recognises camera raw files, and finds the directories of those that are laid out as TIFF."""

import io
import re
from contextlib import suppress

from hdrcodec.core.errors import HdrCodecError, wrapping_errors
from hdrcodec.core.libraries import import_extra
from hdrcodec.core.metadata.ifd import Directory
from hdrcodec.files.signatures import CANON_RAW_BRAND

# Canon's CRW and CR2, Fujifilm, Olympus, Panasonic, Minolta, Sigma and Phase One.
_OWN_MAGIC = re.compile(
    rb"(?s)(?:II|MM).{4}HEAPCCDR|II\*\0.{4}CR\x02|FUJIFILMCCD-RAW|IIR[OS]|MMOR|IIU\0|\0MRM|FOVb|II\*\0.{4}IIII.waR"
)
_KIND, _COMPRESSION, _PHOTOMETRIC, _SUB_DIRECTORIES, DNG_VERSION = 254, 259, 262, 330, 50706
_RAW_PHOTOMETRICS = (32803, 34892)
_RAW_COMPRESSIONS = (262, 32767, 32769, 32770, 32772, 32867, 34713, 65000, 65535)
_MAKERS_TAGS = (34310,)  # Leaf's
_MOST_DIRECTORIES = 16


def is_raw(data: bytes) -> bool:
    if _OWN_MAGIC.match(data) or data[4:12] == b"ftyp" + CANON_RAW_BRAND:
        return True
    return data[:4] in (b"II*\0", b"MM\0*") and any(map(_holds_raw, tiff_directories(data)))


def is_headerless_raw(data: bytes) -> bool:
    """Some cameras write bare samples, which LibRaw knows by their size."""
    with suppress(HdrCodecError), wrapping_errors(""), import_extra("raw", "").RawPy() as raw:
        raw.open_buffer(io.BytesIO(data))
        return True
    return False


def is_raw_picture(directory: Directory) -> bool:
    with suppress(HdrCodecError):
        return directory.integer(_PHOTOMETRIC) in _RAW_PHOTOMETRICS
    return False


def _holds_raw(directory: Directory) -> bool:
    with suppress(HdrCodecError):
        is_preview = _KIND in directory.entries and directory.integer(_KIND) & 1
        if is_preview and directory.entries.keys() & {DNG_VERSION, *_MAKERS_TAGS}:
            return True
        if directory.integer(_COMPRESSION) in _RAW_COMPRESSIONS:
            return True
    return is_raw_picture(directory)


def tiff_directories(data: bytes) -> list[Directory]:
    found: list[Directory] = []
    with suppress(HdrCodecError):
        found.append(Directory.first(data, "the file"))
        for each in found:
            starts = each.numbers(_SUB_DIRECTORIES) if _SUB_DIRECTORIES in each.entries else []
            starts += [each.following] if each.following else []
            for start in starts[: _MOST_DIRECTORIES - len(found)]:
                found.append(Directory.at(data, int(start), each.order, each.what))
    return found
