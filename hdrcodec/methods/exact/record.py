"""The EXACT record."""

import struct
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.frozen import frozen
from hdrcodec.core.planes import crc
from hdrcodec.files.info import MethodParameters
from hdrcodec.methods.exact.planes import ExactPlanes, pack_fields, unpack_fields, unpack_samples
from hdrcodec.methods.header.framing import Record
from hdrcodec.methods.header.header import MethodRecord

_ALPHA_KINDS = (None, False, True)  # whether it is premultiplied, by its code less one


@frozen(kw_only=True)
class ExactRecord:
    max_error: float
    floor: float
    has_generated_base: bool
    premultiplied: bool | None
    checksum: int
    colour: ExactPlanes
    alpha: ExactPlanes | None

    def samples(self, shape: tuple[int, int, int]) -> tuple[Floats, Floats | None]:
        """The pixels, and alpha with one channel."""
        pixels = unpack_samples(self.colour, shape)
        alpha = None if self.alpha is None else unpack_samples(self.alpha, (*shape[:2], 1))
        if checksum_of(pixels, alpha) != self.checksum:
            raise HdrCodecError("the exact samples are damaged: bad checksum")
        return pixels, alpha


@frozen(kw_only=True)
class ExactParameters(MethodParameters):
    lossless: bool
    max_error: float
    floor: float

    def options_to_keep(self, container: str) -> dict[str, Any]:
        return {"max_error": self.max_error}


def checksum_of(pixels: Floats, alpha: Floats | None) -> int:
    checksum = crc(pixels.view(np.uint32).astype("<u4", copy=False))
    return checksum if alpha is None else crc(alpha.view(np.uint32).astype("<u4", copy=False), checksum)


def _pack(stored: ExactRecord) -> bytes:
    kind = 0 if stored.alpha is None else 1 + _ALPHA_KINDS.index(stored.premultiplied)
    fields = struct.pack(">df?BI", stored.max_error, stored.floor, stored.has_generated_base, kind, stored.checksum)
    return b"".join([fields, *(pack_fields(planes) for planes in (stored.colour, stored.alpha) if planes)])


def _unpack(record: Cursor, shape: tuple[int, int, int]) -> ExactRecord:
    max_error, floor, has_generated_base, kind, checksum = record.fields("df?BI")
    record.check(max_error >= 0 and floor >= 0 and kind <= len(_ALPHA_KINDS), "bound or kind of alpha")
    return ExactRecord(
        max_error=max_error,
        floor=floor,
        has_generated_base=has_generated_base,
        premultiplied=_ALPHA_KINDS[kind - 1] if kind else None,
        checksum=checksum,
        colour=unpack_fields(record),
        alpha=unpack_fields(record) if kind else None,
    )


def _describe(stored: ExactRecord) -> ExactParameters:
    look = "compact" if stored.has_generated_base else None  # a LOOK record overrides that
    return ExactParameters(lossless=not stored.max_error, max_error=stored.max_error, floor=stored.floor, look=look)


EXACT_RECORD = MethodRecord("exact", Record.EXACT, _pack, _unpack, _describe)
