"""JPEG XL's fields (ISO/IEC 18181-1), whose bits run from the lowest of each byte."""

import math
import struct

from hdrcodec.core.errors import HdrCodecError

Choices = tuple[tuple[int, int], ...]
"""Four ways to code a number, each an offset and a count of further bits."""
_ENUM: Choices = ((0, 0), (1, 0), (2, 4), (18, 6))


def check(condition: object) -> None:
    if not condition:
        raise HdrCodecError("the JPEG XL header is damaged or truncated")


class BitReader:
    def __init__(self, data: bytes, position: int = 0) -> None:
        self._data, self.position = data, position

    def take(self, count: int = 1) -> int:
        self.position += count
        check(self.position <= 8 * len(self._data))
        return self.between(self.position - count, self.position)

    def between(self, start: int, stop: int) -> int:
        return int.from_bytes(self._data[start >> 3 : stop + 7 >> 3], "little") >> (start & 7) & (1 << stop - start) - 1

    def number(self, choices: Choices = _ENUM) -> int:
        offset, count = choices[self.take(2)]
        return offset + self.take(count)

    def long_number(self) -> int:
        """The standard's U64."""
        if (way := self.take(2)) < 3:
            return (0, 1, 17)[way] + self.take(4 * way)
        value, shift = self.take(12), 12
        while shift < 64 and self.take():
            value |= self.take(min(8, 64 - shift)) << shift
            shift += 8
        return value

    def half(self) -> float:
        value: float = struct.unpack("<e", self.take(16).to_bytes(2, "little"))[0]
        check(math.isfinite(value))
        return value


class BitWriter:
    def __init__(self) -> None:
        self._bits = self._count = 0

    def put(self, value: int, count: int = 1) -> None:
        self._bits |= value << self._count
        self._count += count

    def copy(self, source: BitReader, span: range) -> None:
        self.put(source.between(span.start, span.stop), len(span))

    def number(self, value: int, choices: Choices = _ENUM) -> None:
        way = next(way for way, (offset, count) in enumerate(choices) if 0 <= value - offset < 1 << count)
        self.put(way, 2)
        self.put(value - choices[way][0], choices[way][1])

    def half(self, value: float) -> None:
        self.put(int.from_bytes(struct.pack("<e", value), "little"), 16)

    def __bytes__(self) -> bytes:
        return self._bits.to_bytes(-(-self._count // 8), "little")
