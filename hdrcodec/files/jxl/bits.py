"""The fields of a JPEG XL header, which are packed from each byte's lowest bit."""

from hdrcodec.core.errors import HdrCodecError

Choices = tuple[tuple[int, int], ...]
"""Four ways to code a number, each an offset and a count of further bits."""
ENUM: Choices = ((0, 0), (1, 0), (2, 4), (18, 6))
_MOST_BYTES = 1 << 14


class BitReader:
    def __init__(self, data: bytes) -> None:
        self._bits, self._count = int.from_bytes(data[:_MOST_BYTES], "little"), 8 * min(len(data), _MOST_BYTES)
        self.position = 0

    def take(self, count: int = 1) -> int:
        if self.position + count > self._count:
            raise HdrCodecError("the JPEG XL header is damaged or truncated")
        self.position += count
        return self.between(self.position - count, self.position)

    def between(self, start: int, stop: int) -> int:
        return self._bits >> start & (1 << stop - start) - 1

    def number(self, choices: Choices = ENUM) -> int:
        offset, count = choices[self.take(2)]
        return offset + self.take(count)


class BitWriter:
    def __init__(self) -> None:
        self._bits = self._count = 0

    def put(self, value: int, count: int = 1) -> None:
        self._bits |= value << self._count
        self._count += count

    def copy(self, source: BitReader, span: range) -> None:
        self.put(source.between(span.start, span.stop), len(span))

    def number(self, value: int, choices: Choices = ENUM) -> None:
        way = next(way for way, (offset, count) in enumerate(choices) if 0 <= value - offset < 1 << count)
        self.put(way, 2)
        self.put(value - choices[way][0], choices[way][1])

    def __bytes__(self) -> bytes:
        return self._bits.to_bytes(-(-self._count // 8), "little")
