"""Optimal Huffman tables within JPEG's limits, and tables for decoding."""

import heapq

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.frozen import frozen

_LONGEST_CODE = 16
_RESERVED = 256  # takes the all-ones code, which JPEG forbids


@frozen
class HuffmanTable:
    codes: NDArray[np.uint32]  # code << 8 | length, by symbol
    definition: bytes  # the counts and symbols of a DHT segment


def build_table(counts: NDArray[np.int64]) -> HuffmanTable:
    weights = {int(symbol): int(counts[symbol]) for symbol in np.flatnonzero(counts)}
    floor = 1 + (sum(weights.values()) >> _LONGEST_CODE + 1)  # any rarer symbol would get too long a code
    while max((lengths := _code_lengths(weights, floor)).values()) > _LONGEST_CODE:
        floor *= 2  # treating rare symbols as commoner flattens the tree, and costs almost nothing
    symbols = sorted(weights, key=lambda symbol: (lengths[symbol], symbol))
    codes, per_length = np.zeros(256, np.uint32), [0] * _LONGEST_CODE
    code = length = 0
    for symbol in symbols:
        code <<= lengths[symbol] - length
        length = lengths[symbol]
        codes[symbol] = code << 8 | length
        per_length[length - 1] += 1
        code += 1
    return HuffmanTable(codes, bytes(per_length + symbols))


def decoding_table(definition: bytes) -> NDArray[np.uint16] | None:
    """What `read_symbols` takes, from the counts and symbols of a DHT segment. None unless they make one table."""
    counts, symbols = np.split(np.frombuffer(definition, np.uint8), [_LONGEST_CODE])
    lengths = np.repeat(np.arange(1, len(counts) + 1), counts)
    spans = 1 << _LONGEST_CODE - lengths
    if not 0 < len(lengths) == len(symbols) <= 256 or spans.sum() >= 1 << _LONGEST_CODE:
        return None
    table = np.zeros(1 << _LONGEST_CODE, np.uint16)
    table[: spans.sum()] = np.repeat((symbols.astype(int) << 8 | lengths).astype(np.uint16), spans)
    return table


def _code_lengths(weights: dict[int, int], floor: int) -> dict[int, int]:
    trees = sorted([(0, [_RESERVED])] + [(max(weight, floor), [symbol]) for symbol, weight in weights.items()])
    lengths = dict.fromkeys([*weights, _RESERVED], 0)
    while len(trees) > 1:
        (weight_a, symbols_a), (weight_b, symbols_b) = heapq.heappop(trees), heapq.heappop(trees)
        for symbol in symbols_a + symbols_b:
            lengths[symbol] += 1
        heapq.heappush(trees, (weight_a + weight_b, symbols_a + symbols_b))
    return lengths
