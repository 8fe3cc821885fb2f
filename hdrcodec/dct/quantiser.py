"""Chooses the DCT levels of a picture by rate and distortion."""

from collections.abc import Callable

import numpy as np

from hdrcodec._kernels import dct
from hdrcodec.arrays import Floats
from hdrcodec.dct.plan import Plan
from hdrcodec.threads import in_parallel, over_strips

_SAMPLE_BLOCKS = 8192  # enough to learn what each symbol costs


def quantise(strip: Callable[[int, int], Floats], height: int, width: int, plan: Plan) -> dct.Blocks:
    """`strip(top, bottom)` gives those rows as unrounded codes, components x rows x width."""
    symbol_bits = _learn_symbol_bits(strip, height, plan)
    blocks = dct.Blocks.empty(*plan.prices.shape)

    def fill(top: int, bottom: int) -> None:
        dct.quantise(strip(top, bottom), top, plan.steps, symbol_bits, plan.prices, blocks)

    over_strips(fill, height, width)
    return blocks


def _learn_symbol_bits(strip: Callable[[int, int], Floats], height: int, plan: Plan) -> Floats:
    """Quantises a sample of block rows with guessed code lengths, and returns the lengths that they would get."""
    components, block_rows, block_columns = plan.prices.shape
    rows = range(0, block_rows, max(block_rows * block_columns // _SAMPLE_BLOCKS, 1))
    prices = np.ascontiguousarray(plan.prices[:, rows])
    sample = dct.Blocks.empty(*prices.shape)
    run, size = np.divmod(np.arange(256), 16)
    guess = np.tile(np.minimum(1.5 + 0.7 * size + 0.9 * run, 16), (components, 1)).astype(np.float32)

    def fill(index: int) -> None:
        top = rows[index] * 8
        dct.quantise(strip(top, min(top + 8, height)), index * 8, plan.steps, guess, prices, sample)

    in_parallel(fill, range(len(rows)))
    counts = np.array([dct.count_symbols(sample, component, 1, 63) for component in range(components)]) + 2.0**-guess
    bits: Floats = np.clip(-np.log2(counts / counts.sum(axis=1, keepdims=True)), 1, 16).astype(np.float32)
    return bits
