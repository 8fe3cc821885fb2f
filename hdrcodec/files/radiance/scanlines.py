"""Radiance's scanline codings: flat, the old repeat markers, and the newer runs by channel."""

import re
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.threads import over_strips
from hdrcodec.files.samples import warn_of_zeros

_RUN_CODED_LENGTHS = range(8, 0x8000)
_LARGEST, _SMALLEST, _EXPONENT_BITS = 2.0**127 * 255 / 256, 1e-32, 0x7F800000
_REPEAT = b"\x01\x01\x01"
_TRUNCATED = "the Radiance file is truncated"
_OVERRUN = "the Radiance file is damaged: a run passes the end of its scanline"


def read_scanlines(data: bytes, position: int, lines: int, length: int) -> Floats:
    """Lines x length x 3. imagecodecs is quick, but knows only the newer runs, and does not say what is wrong."""
    import imagecodecs

    starts = _possible_starts(data, position, lines, length)
    # It would take the rest of the file for flat samples from the first line that starts otherwise.
    if len(starts) >= lines and starts[0] == position:
        pixels = np.empty((lines, length, 3), np.float32)

        def fill(top: int, bottom: int) -> None:
            part: Any = memoryview(data)[starts[top] : starts[bottom] if bottom < lines else None]
            imagecodecs.rgbe_decode(part, header=False, rle=True, out=pixels[top:bottom])

        with suppress(imagecodecs.RgbeError, ValueError):  # the latter is for bytes that are left over
            if len(starts) == lines:  # no samples look like the start of a line
                over_strips(fill, lines, length)
            else:
                fill(0, lines)
            return pixels
    return _to_floats(_unpacked(data, position, lines, length))


def _possible_starts(data: bytes, position: int, lines: int, length: int) -> list[int]:
    """Where the bytes that start a line of the newer runs are found, up to one more than there are lines."""
    if length not in _RUN_CODED_LENGTHS:
        return []
    found = re.compile(re.escape(b"\x02\x02" + length.to_bytes(2))).finditer(data, position)
    return [match.start() for match in islice(found, lines + 1)]


def _to_floats(rgbe: Bytes) -> Floats:
    """Without Radiance's half-step offset, as most readers have it: black channels stay black."""
    scales = np.exp2(np.arange(256) - 136.0).astype(np.float32)
    scales[0] = 0
    return np.ascontiguousarray(rgbe[..., :3] * scales[rgbe[..., 3:]], np.float32)


def _unpacked(data: bytes, position: int, lines: int, length: int) -> Bytes:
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


def write_scanlines(pixels: Floats) -> list[bytes]:
    """For finite pixels that are not negative."""
    import imagecodecs

    def coded(top: int, bottom: int) -> tuple[bytes, int]:
        rows = np.broadcast_to(pixels[top:bottom], (bottom - top, pixels.shape[1], 3))
        largest = np.maximum(np.maximum(rows[..., 0], rows[..., 1]), rows[..., 2])
        if largest.max() > _LARGEST:
            raise HdrCodecError(f"the image has values beyond {_LARGEST:.3g}, which Radiance cannot hold")
        # imagecodecs truncates, so half a step is added first: the largest channel's power of two, over 256.
        steps = ((largest * np.float32(512 / 511)).view(np.uint32) & _EXPONENT_BITS).view(np.float32)
        rounded = rows + steps[..., None] / np.float32(256)
        lost = int(np.count_nonzero((largest > 0) & (largest < _SMALLEST)))
        # Run-length coding makes noise larger, which the library's own buffer has no room for.
        room = len(rows) * (8 * rows.shape[1] + 16)
        return bytes(imagecodecs.rgbe_encode(rounded, header=False, rle=True, out=room)), 3 * lost

    parts, lost = zip(*over_strips(coded, *pixels.shape[:2]), strict=True)
    warn_of_zeros(sum(lost), "Radiance")
    return list(parts)
