"""JPEG XL's entropy-coded streams of integers (ISO/IEC 18181-1). Only an ICC profile is read with this."""

from hdrcodec.core.frozen import frozen
from hdrcodec.files.jxl.bits import BitReader, check
from hdrcodec.files.jxl.symbol_codes import ANS_BITS, read_distribution, read_prefix_code

_LAST_STATE = 0x130000
_WINDOW = 1 << 20


@frozen
class _HybridInteger:
    """A small number is its own symbol. A larger one's symbol has its length, and some of its first and last bits."""

    direct_bits: int
    first_bits: int
    last_bits: int

    @classmethod
    def read(cls, reader: BitReader, alphabet_bits: int) -> "_HybridInteger":
        if (direct := reader.take(alphabet_bits.bit_length())) == alphabet_bits:
            return cls(direct, 0, 0)
        first = reader.take(direct.bit_length())
        last = reader.take(max(direct - first, 0).bit_length())
        check(first + last <= direct)
        return cls(direct, first, last)

    def value(self, symbol: int, reader: BitReader) -> int:
        if symbol < 1 << self.direct_bits:
            return symbol
        held = self.first_bits + self.last_bits
        count = self.direct_bits - held + (symbol - (1 << self.direct_bits) >> held)
        check(count < 32)
        first, last = divmod(symbol % (1 << held) + (1 << held), 1 << self.last_bits)
        return (first << count | reader.take(count)) << self.last_bits | last


class EntropyDecoder:
    def __init__(self, reader: BitReader, contexts: int, *, may_copy: bool = True) -> None:
        """Reads the description of the codes, which the stream follows."""
        self._reader, self._values = reader, list[int]()
        self._first_copy_symbol: int | None = None
        self._to_copy = self._distance = 0
        if reader.take():  # LZ77, whose distances have a context of their own
            check(may_copy)
            self._first_copy_symbol = reader.number(((224, 0), (512, 0), (4096, 0), (8, 15)))
            self._shortest_copy = reader.number(((3, 0), (4, 0), (5, 2), (9, 8)))
            self._copy_lengths = _HybridInteger.read(reader, 8)
            contexts += 1
        self._clusters = _read_clusters(reader, contexts) if contexts > 1 else [0]
        count, self._is_prefix_coded = max(self._clusters) + 1, reader.take()
        alphabet_bits = 15 if self._is_prefix_coded else 5 + reader.take(2)
        self._integers = [_HybridInteger.read(reader, alphabet_bits) for _ in range(count)]
        if self._is_prefix_coded:
            sizes = [1 + (1 << (n := reader.take(4))) + reader.take(n) if reader.take() else 1 for _ in range(count)]
            self._codes, self._state = [read_prefix_code(reader, size) for size in sizes], _LAST_STATE
        else:
            self._distributions = [read_distribution(reader, alphabet_bits) for _ in range(count)]
            self._state = reader.take(32)

    def read(self, context: int = 0) -> int:
        if not self._to_copy:
            symbol = self._symbol(cluster := self._clusters[context])
            if self._first_copy_symbol is None or symbol < self._first_copy_symbol:
                self._values.append(self._integers[cluster].value(symbol, self._reader))
                return self._values[-1]
            length = self._copy_lengths.value(symbol - self._first_copy_symbol, self._reader)
            distance = self._integers[self._clusters[-1]].value(self._symbol(self._clusters[-1]), self._reader)
            self._to_copy, self._distance = self._shortest_copy + length, min(distance + 1, len(self._values), _WINDOW)
        self._to_copy -= 1
        self._values.append(self._values[-self._distance] if self._distance else 0)
        return self._values[-1]

    def finish(self) -> None:
        check(self._state == _LAST_STATE)

    def _symbol(self, cluster: int) -> int:
        if self._is_prefix_coded:
            return self._codes[cluster].read(self._reader)
        symbol, count, rank = self._distributions[cluster][self._state & (1 << ANS_BITS) - 1]
        self._state = count * (self._state >> ANS_BITS) + rank
        if self._state < 1 << 16:
            self._state = self._state << 16 | self._reader.take(16)
        return symbol


def _read_clusters(reader: BitReader, contexts: int) -> list[int]:
    """Which code each context uses."""
    if reader.take():
        bits = reader.take(2)
        return [reader.take(bits) for _ in range(contexts)]
    moves_to_front, decoder = reader.take(), EntropyDecoder(reader, 1, may_copy=contexts > 2)
    clusters, recent = [decoder.read() for _ in range(contexts)], list(range(contexts))
    decoder.finish()
    check(max(clusters) < contexts)
    for context, place in enumerate(clusters if moves_to_front else ()):
        clusters[context] = recent.pop(place)
        recent.insert(0, clusters[context])
    return clusters
