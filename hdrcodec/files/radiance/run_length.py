"""Radiance's scanline codings: flat, the old repeat markers, and the newer runs by channel."""

import numpy as np

from hdrcodec.core.arrays import Bytes
from hdrcodec.core.errors import HdrCodecError

_RUN_CODED_LENGTHS = range(8, 0x8000)
_REPEAT = b"\x01\x01\x01"
_TRUNCATED = "the Radiance file is truncated"
_OVERRUN = "the Radiance file is damaged: a run passes the end of its scanline"


def unpack_scanlines(data: bytes, position: int, lines: int, length: int) -> Bytes:
    """Lines x length x 4. Memory grows only as data is found."""
    if len(data) - position == 4 * lines * length and not data.startswith(b"\x02\x02", position):
        # Some writers of flat files do not normalise, and so store pixels that look like repeat markers.
        return np.frombuffer(data, np.uint8, offset=position).reshape(lines, length, 4)
    scanlines = []
    for _ in range(lines):
        start = data[position : position + 4]
        if length in _RUN_CODED_LENGTHS and start[:2] == b"\x02\x02" and start[2:] < b"\x80":
            if len(start) == 4 and int.from_bytes(start[2:]) != length:
                raise HdrCodecError("the Radiance file is damaged: a scanline has the wrong length")
            line, position = _runs_by_channel(data, position + 4, length)
            scanlines.append(np.frombuffer(line, np.uint8).reshape(4, length).T)
        else:
            line, position = _flat_or_repeats(data, position, length)
            scanlines.append(np.frombuffer(line, np.uint8).reshape(length, 4))
    return np.stack(scanlines)


def _runs_by_channel(data: bytes, position: int, length: int) -> tuple[bytearray, int]:
    line, wanted = bytearray(), 4 * length
    try:
        while len(line) < wanted:
            count = data[position]
            if count > 128:
                line += data[position + 1 : position + 2] * (count - 128)
                position += 2
            else:
                line += data[position + 1 : position + 1 + count]
                position += 1 + count
    except IndexError:
        raise HdrCodecError(_TRUNCATED) from None
    if len(line) > wanted:
        raise HdrCodecError(_OVERRUN)
    return line, position


def _flat_or_repeats(data: bytes, position: int, length: int) -> tuple[bytearray, int]:
    wanted = 4 * length
    line = bytearray(data[position : position + wanted])
    if len(line) == wanted and _REPEAT not in line:
        return line, position + wanted
    line, shift = bytearray(), 0
    while len(line) < wanted:
        pixel = data[position : position + 4]
        position += 4
        if len(pixel) < 4:
            raise HdrCodecError(_TRUNCATED)
        if pixel.startswith(_REPEAT) and line:
            if shift > 24 or len(line) + 4 * (pixel[3] << shift) > wanted:
                raise HdrCodecError(_OVERRUN)
            line += line[-4:] * (pixel[3] << shift)
            shift += 8
        else:
            line += pixel
            shift = 0
    return line, position


def pack_scanlines(rgbe: Bytes) -> bytes:
    """Runs by channel, decided for 16 bytes at a time so that whole lines can be coded at once."""
    length = rgbe.shape[1]
    if length not in _RUN_CODED_LENGTHS:
        return rgbe.tobytes()
    return b"".join(b"\x02\x02" + length.to_bytes(2) + _pack_line(line.T) for line in rgbe)


def _pack_line(channels: Bytes, group: int = 16) -> bytes:
    length = channels.shape[1]
    groups = np.pad(channels, ((0, 0), (0, -length % group)), "edge").reshape(4, -1, group)
    sizes = np.minimum(length - np.arange(0, length, group), group)
    is_run = (groups == groups[..., :1]).all(axis=2)
    coded = np.dstack([(sizes + 128 * is_run).astype(np.uint8), groups])
    return bytes(coded[np.arange(group + 1) <= np.where(is_run, 1, sizes)[..., None]].tobytes())
