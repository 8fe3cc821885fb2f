"""Float32 samples, bit for bit, in lossless JPEG XL. Only integers are worked on, so every machine agrees.

A sample's bits are first ordered like its value. The values that occur are listed, and each pixel holds a rank in
that list. So half floats, integers and RGBE all become small ranks, with no special case for any.
"""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError, wrapping_errors
from hdrcodec.core.frozen import frozen
from hdrcodec.core.threads import over_strips, thread_count
from hdrcodec.files.jxl.bits import BitReader
from hdrcodec.files.jxl.boxes import codestream_of
from hdrcodec.files.jxl.header import read_header

Keys = NDArray[np.uint32]
_MOST_VALUES, _MOST_SHIFT = 1 << 16, 16
_MOST_RANK_TABLE = 1 << 24
_EFFORTS = {"fast": 2, "default": 3, "thorough": 7}
_DAMAGED = "the exact samples are damaged"


@frozen
class ExactPlanes:
    shift: int  # how many low bits of each key are left out of the list
    values: bytes  # the list's differences, deflated
    ranks: bytes
    low_bits: bytes  # empty if they are all zero


def pack_samples(samples: Floats, effort: str) -> ExactPlanes:
    """`samples` are height x width x 1 or 3."""
    height, width, _ = samples.shape
    keys = np.empty(samples.shape, np.uint32)

    def order(top: int, bottom: int) -> Keys:
        keys[top:bottom] = _ordered(samples[top:bottom].view(np.uint32))
        return _distinct(keys[top:bottom])

    values = _distinct(np.concatenate(over_strips(order, height, width)))
    shift = next(shift for shift in range(_MOST_SHIFT + 1) if np.count_nonzero(np.diff(values >> shift)) < _MOST_VALUES)
    low_bits = (keys & (1 << shift) - 1).astype(np.uint16) if shift else None
    values, keys = _distinct(values >> np.uint32(shift)), np.right_shift(keys, shift, out=keys)
    differences = np.diff(values, prepend=np.uint32(0)).astype(">u4")
    ranks = _coded(_ranks(keys, values), effort)
    coded_low_bits = b"" if low_bits is None else _coded(low_bits, "fast")
    return ExactPlanes(shift, zlib.compress(differences.tobytes(), 9), ranks, coded_low_bits)


def unpack_samples(planes: ExactPlanes, shape: tuple[int, int, int]) -> Floats:
    with wrapping_errors(_DAMAGED):
        inflater = zlib.decompressobj()
        differences = np.frombuffer(inflater.decompress(planes.values, 4 * _MOST_VALUES + 4), ">u4")
        values = np.cumsum(differences, dtype=np.uint32)
    ranks, low_bits = _decoded(planes.ranks, shape), _decoded(planes.low_bits, shape) if planes.low_bits else None
    if not (inflater.eof and ranks.max() < len(values) <= _MOST_VALUES):
        raise HdrCodecError(_DAMAGED)
    bits, values = np.empty(shape, np.uint32), values << np.uint32(planes.shift)

    floats = _unordered(values)

    def fill(top: int, bottom: int) -> None:
        if low_bits is None:
            floats.take(ranks[top:bottom], out=bits[top:bottom], mode="clip")  # any other mode would work on a copy
        else:
            bits[top:bottom] = _unordered(values.take(ranks[top:bottom]) | low_bits[top:bottom])

    over_strips(fill, *shape[:2])
    return bits.view(np.float32)


def pack_fields(planes: ExactPlanes) -> bytes:
    parts = (planes.values, planes.ranks, planes.low_bits)
    pieces = (piece for part in parts for piece in (struct.pack(">I", len(part)), part))
    return b"".join([bytes([planes.shift]), *pieces])


def unpack_fields(record: Cursor) -> ExactPlanes:
    shift = record.integer("B")
    record.check(shift <= _MOST_SHIFT, "shift")
    return ExactPlanes(shift, *(record.take(record.integer("I")) for _ in range(3)))


def _ordered(bits: Keys) -> Keys:
    """Keys that sort like the floats. Negation, unlike inversion, keeps their trailing zero bits. -0 comes first."""
    return np.asarray(np.where(bits >> 31, -bits & np.uint32(0x7FFFFFFF), bits | np.uint32(1 << 31)), np.uint32)


def _unordered(keys: Keys) -> Keys:
    return np.asarray(np.where(keys >> 31, keys & np.uint32(0x7FFFFFFF), -keys | np.uint32(1 << 31)), np.uint32)


def _distinct(keys: Keys) -> Keys:
    """`np.unique` is several times as slow."""
    ordered = np.sort(keys, axis=None)
    return np.asarray(ordered[np.append(True, ordered[1:] != ordered[:-1])], np.uint32)


def _ranks(keys: Keys, values: Keys) -> NDArray[np.uint16]:
    offsets, ranks = values - values[0], np.empty(keys.shape, np.uint16)
    used = int(np.bitwise_or.reduce(offsets)) or 1
    zeros = (used & -used).bit_length() - 1
    table = np.zeros((int(offsets[-1]) >> zeros) + 1 if offsets[-1] >> zeros < _MOST_RANK_TABLE else 0, np.uint16)
    if table.size:
        table[offsets >> zeros] = np.arange(len(values))

    def fill(top: int, bottom: int) -> None:
        strip = keys[top:bottom]
        ranks[top:bottom] = table.take(strip - values[0] >> zeros) if table.size else np.searchsorted(values, strip)

    over_strips(fill, *keys.shape[:2])
    return ranks


def _coded(numbers: NDArray[np.uint16], effort: str) -> bytes:
    import imagecodecs

    picture = numbers[..., 0] if numbers.shape[2] == 1 else numbers
    with wrapping_errors("the samples cannot be coded"):
        data = imagecodecs.jpegxl_encode(
            picture,
            lossless=True,
            effort=_EFFORTS[effort],
            photometric="gray" if picture.ndim == 2 else "rgb",
            planar=False,
            numthreads=thread_count(),
        )
    return bytes(data)


def _decoded(data: bytes, shape: tuple[int, int, int]) -> NDArray[np.uint16]:
    import imagecodecs

    header = read_header(BitReader(codestream_of(data)))
    if (header.height, header.width, header.channels, header.bits, header.extra_channels) != (*shape, 16, ()):
        raise HdrCodecError(f"{_DAMAGED}: they are not 16-bit JPEG XL of the image's size")
    with wrapping_errors(_DAMAGED):
        numbers = imagecodecs.jpegxl_decode(data, 0, keeporientation=True, numthreads=thread_count())
        return np.asarray(numbers.reshape(shape), np.uint16)
