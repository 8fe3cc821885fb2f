"""The two codes for JPEG XL's symbols: the prefix codes of Brotli (RFC 7932, section 3), and ANS distributions."""

from collections.abc import Sequence

from hdrcodec.files.jxl.bits import BitReader, check

ANS_BITS = 12
_TOTAL, _LONGEST = 1 << ANS_BITS, 15
_SIMPLE_LENGTHS = {1: (1,), 2: (1, 1), 3: (1, 2, 2), 4: (2, 2, 2, 2)}
_LENGTH_ORDER = (1, 2, 3, 4, 0, 5, 17, 6, 16, 7, 8, 9, 10, 11, 12, 13, 14, 15)
_REPEAT_LENGTH, _REPEAT_COUNT = 16, 13


class PrefixCode:
    def __init__(self, words: Sequence[str | None]) -> None:
        """Each symbol's bits in the order that they are read, or None if it is not used."""
        self._symbols = {int("1" + word, 2): symbol for symbol, word in enumerate(words) if word is not None}

    @classmethod
    def of_lengths(cls, lengths: dict[int, int]) -> "PrefixCode":
        """The canonical code. A lone symbol takes no bits."""
        used = sorted((length, symbol) for symbol, length in lengths.items() if length)
        check(len(used) == 1 or sum(1 << _LONGEST - length for length, _ in used) == 1 << _LONGEST)
        words: list[str | None] = [None] * (max(lengths) + 1)
        start = 0
        for length, symbol in used:
            words[symbol] = f"{start:0{_LONGEST}b}"[: length if len(used) > 1 else 0]
            start += 1 << _LONGEST - length
        return cls(words)

    def read(self, reader: BitReader) -> int:
        word = 1
        while word not in self._symbols:
            word = word << 1 | reader.take()
        return self._symbols[word]


_LENGTH_CODE = PrefixCode(["00", "1110", "110", "01", "10", "1111"])
_COUNT_CODE = PrefixCode(
    ["10001", "1101", "1111", "1100", "1001", "1110", "001", "010", "101", "011", "000", "100001", "1000000", "1000001"]
)


def read_prefix_code(reader: BitReader, size: int) -> PrefixCode:
    """For an alphabet of this size."""
    if size == 1:
        return PrefixCode([""])
    if (skipped := reader.take(2)) == 1:
        symbols = [reader.take((size - 1).bit_length()) for _ in range(reader.take(2) + 1)]
        simple = (1, 2, 3, 3) if len(symbols) == 4 and reader.take() else _SIMPLE_LENGTHS[len(symbols)]
        return PrefixCode.of_lengths(dict(zip(symbols, simple, strict=True)))
    of_lengths, room = {}, 32
    for symbol in _LENGTH_ORDER[skipped:]:
        if room > 0 and (length := _LENGTH_CODE.read(reader)):
            of_lengths[symbol] = length
            room -= 32 >> length
    return PrefixCode.of_lengths(dict(enumerate(_lengths(reader, PrefixCode.of_lengths(of_lengths), size))))


def _lengths(reader: BitReader, code: PrefixCode, size: int) -> list[int]:
    lengths, room = list[int](), 1 << _LONGEST
    last_used, last_symbol, run = 8, 0, 0
    while len(lengths) < size and room > 0:
        length, count = (symbol := code.read(reader)), 1
        if symbol >= _REPEAT_LENGTH:
            length, bits = (last_used, 2) if symbol == _REPEAT_LENGTH else (0, 3)
            before = run if symbol == last_symbol else 0  # a repeat that follows its like lengthens that run
            run = (before - 2 << bits if before else 0) + 3 + reader.take(bits)
            count = run - before
        check(len(lengths) + count <= size)
        lengths += [length] * count
        room -= count << _LONGEST - length if length else 0
        last_used, last_symbol = length or last_used, symbol
    return lengths


def read_distribution(reader: BitReader, alphabet_bits: int) -> list[tuple[int, int, int]]:
    """For each value of an ANS state's low bits: the symbol, its count, and the value's rank among that symbol's."""
    counts, size = _counts(reader), 1 << alphabet_bits
    check(len(counts) <= size and sum(counts) == _TOTAL and min(counts) >= 0)
    if _TOTAL in counts:
        return [(counts.index(_TOTAL), _TOTAL, rank) for rank in range(_TOTAL)]
    # The alias method: each symbol has a bucket, and what it leaves of that goes to a symbol with too much.
    bucket, counts = _TOTAL // size, counts + [0] * (size - len(counts))
    kept, guests = counts.copy(), [list[tuple[int, int, int]]() for _ in counts]
    over = [symbol for symbol, count in enumerate(counts) if count > bucket]
    under = [symbol for symbol, count in enumerate(counts) if count < bucket]
    while over:
        guest, host = over.pop(), under.pop()
        room = bucket - kept[host]
        kept[guest] -= room
        guests[host] = [(guest, counts[guest], kept[guest] + place) for place in range(room)]
        if kept[guest] != bucket:
            (under if kept[guest] < bucket else over).append(guest)
    own = ([(symbol, count, rank) for rank in range(kept[symbol])] for symbol, count in enumerate(counts))
    return [entry for first, second in zip(own, guests, strict=True) for entry in first + second]


def _counts(reader: BitReader) -> list[int]:
    def byte() -> int:
        return (1 << (bits := reader.take(3))) + reader.take(bits) if reader.take() else 0

    if reader.take():  # one or two symbols
        symbols = [byte() for _ in range(1 + reader.take())]
        first = reader.take(ANS_BITS) if len(symbols) == 2 else _TOTAL
        given = dict(zip(symbols, (first, _TOTAL - first), strict=False))
        return [given.get(symbol, 0) for symbol in range(max(symbols) + 1)]
    if reader.take():  # all alike
        size = byte() + 1
        return [_TOTAL // size + (symbol < _TOTAL % size) for symbol in range(size)]
    bits = next((bits for bits in range(3) if not reader.take()), 3)
    precision, size = reader.take(bits) + (1 << bits) - 1, byte() + 3
    widths: list[int] = []  # how many bits each count has, or -1 if it repeats the one before
    while len(widths) < size:
        width = _COUNT_CODE.read(reader)
        widths += [-1] * (byte() + 4) if width == _REPEAT_COUNT else [width]
    implied, counts = widths.index(max(widths)), [0]
    for symbol, width in enumerate(widths[:size]):
        if width <= 0 or symbol == implied:
            counts.append(counts[-1] if width < 0 else 0)
        else:
            stored = min(max(precision - (ANS_BITS + 1 - width) // 2, 0), width - 1)
            counts.append((1 << stored | reader.take(stored)) << width - 1 - stored)
    counts[1 + implied] = _TOTAL - sum(counts)
    return counts[1:]
