"""Float planes in a 12-bit AVIF: the sidecar's codec."""

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.errors import HdrCodecError, wrapping_errors
from hdrcodec.core.frozen import frozen

MOST_SMALL_SIDE = 16384  # libavif refuses more pixels than a square of this side
_TOP_CODE = 4095
# The AV1 quantiser step, in codes, that each libavif quality gives.
_QUALITIES, _STEPS = (75, 85, 90, 95, 97), (134.0, 67.0, 40.0, 16.0, 10.0)
_SPEEDS = {"fast": 10, "default": 9, "thorough": 4}
_THREADS = 4  # fixed, because libaom's output depends on it
_GREEN_FIRST = [2, 0, 1]  # without a colour matrix AV1 codes green as its first plane, and so most carefully


@frozen
class PackedPlanes:
    offsets: tuple[float, ...]
    unit: float  # a plane is its offset plus this many times its codes
    avif: bytes  # empty in a video, where a track holds the codes

    def values(self, codes: NDArray[np.uint16]) -> Floats:
        planes = codes.astype(np.float32, order="C")
        planes *= np.float32(self.unit)
        planes += np.array(self.offsets, np.float32)[:, None, None]
        return planes


def pack_planes(planes: Floats, step: float, effort: str) -> PackedPlanes:
    """One plane or three, the most important first, quantised by about `step`."""
    import imagecodecs

    offsets = planes.min(axis=(1, 2), keepdims=True)
    unit = np.float32(max(float((planes - offsets).max()) / _TOP_CODE, step / _STEPS[0]))
    codes = np.minimum(np.rint((planes - offsets) / unit), _TOP_CODE).astype(np.uint16)
    avif = imagecodecs.avif_encode(
        codes[0] if len(codes) == 1 else np.dstack(list(codes[_GREEN_FIRST])),
        round(np.interp(-step / unit, np.negative(_STEPS), _QUALITIES)),
        speed=_SPEEDS[effort],
        bitspersample=12,
        pixelformat="yuv400" if len(codes) == 1 else "yuv444",
        matrix=None if len(codes) == 1 else 0,
        numthreads=_THREADS,
    )
    return PackedPlanes(tuple(offsets.ravel().tolist()), float(unit), bytes(avif))


def unpack_planes(packed: PackedPlanes, rows: int, columns: int) -> Floats:
    import imagecodecs

    shape = (rows, columns, 3)[: 2 if len(packed.offsets) == 1 else 3]
    claimed = packed.avif.partition(b"ispe")[2][4:12]
    if claimed != columns.to_bytes(4) + rows.to_bytes(4):
        raise HdrCodecError(f"the sidecar is damaged: it is not {columns}x{rows}")
    if not _is_our_kind(packed.avif, grey=len(shape) == 2):
        raise HdrCodecError("the sidecar is damaged: it is not a 12-bit, full-range AVIF without a colour matrix")
    with wrapping_errors("the sidecar is damaged"):
        codes = imagecodecs.avif_decode(packed.avif, 0, numthreads=_THREADS, out=np.empty(shape, np.uint16))
    planes = codes[None] if codes.ndim == 2 else np.moveaxis(codes, 2, 0)[np.argsort(_GREEN_FIRST)]
    return packed.values(planes)


def _is_our_kind(avif: bytes, *, grey: bool) -> bool:
    """Whether it is 12-bit and full-range, with no colour matrix. libavif would silently convert any other."""
    layout = int.from_bytes(avif.partition(b"av1C")[2][2:3]) & 0x7C  # the flags for depth, grey and subsampling
    tags = avif.partition(b"colrnclx")[2][:7] or b"\0\0\0\0\0\0\x80"  # primaries, transfer, matrix and range
    return layout == (0x7C if grey else 0x60) and tags[6:] >= b"\x80" and (grey or tags[4:6] == b"\0\0")
