"""Bounds-checked reading of binary fields."""

import math
import struct
from typing import Any

from hdrcodec.core.errors import HdrCodecError


class Cursor:
    """Reads through `data`, and names `what` it is reading when that goes wrong."""

    def __init__(self, data: bytes, what: str, position: int = 0, order: str = ">") -> None:
        self._data, self._what, self._order = data, what, order
        self.position = position

    @property
    def remaining(self) -> int:
        return len(self._data) - self.position

    def take(self, count: int) -> bytes:
        if not 0 <= count <= self.remaining:
            raise HdrCodecError(f"{self._what} is truncated")
        self.position += count
        return self._data[self.position - count : self.position]

    def fields(self, layout: str) -> tuple[Any, ...]:
        """Unpacks a `struct` layout. Floats must be finite."""
        values = struct.unpack(self._order + layout, self.take(struct.calcsize(self._order + layout)))
        self.check(all(math.isfinite(value) for value in values if isinstance(value, float)), "number")
        return values

    def integer(self, layout: str) -> int:
        return int(self.fields(layout)[0])

    def check(self, valid: bool, field: str) -> None:
        if not valid:
            raise HdrCodecError(f"{self._what} has an invalid {field}")
