"""Chooses the DCT levels of a picture by rate and distortion."""

import numpy as np

from hdrcodec.core.arrays import Floats, Strips
from hdrcodec.core.kernels import dct
from hdrcodec.core.threads import in_parallel, over_strips
from hdrcodec.files.jpeg.plan import Plan

_SAMPLE_BLOCKS = 8192  # enough to learn what each symbol costs
_RUNS, _SIZES = np.divmod(np.arange(256), 16)
GUESSED_BITS = np.tile(np.minimum(1.5 + 0.7 * _SIZES + 0.9 * _RUNS, 16), (3, 1)).astype(np.float32)


def choose_levels(strip: Strips, height: int, width: int, plan: Plan, learning_passes: int) -> dct.Blocks:
    components = len(plan.steps)
    symbol_bits = GUESSED_BITS[:components]
    for _ in range(learning_passes):
        sample = choose_sample_levels(strip, height, plan, symbol_bits)
        counts = [dct.count_symbols(sample, component, 1, 63) for component in range(components)] + 2.0**-symbol_bits
        symbol_bits = np.clip(-np.log2(counts / counts.sum(axis=1, keepdims=True)), 1, 16).astype(np.float32)
    blocks = dct.Blocks.empty(*plan.prices.shape)
    over_strips(
        lambda a, b: quantise_strip(strip(a, b), a, plan, symbol_bits, blocks),
        height,
        width,
    )
    return blocks


def quantise_strip(codes: Floats, top: int, plan: Plan, symbol_bits: Floats, out: dct.Blocks) -> None:
    dct.quantise_blocks(codes, top, plan.steps, symbol_bits, plan.prices, out, plan.masking)
    if plan.lights is not None:
        dct.favour_lights(codes, top, plan.steps, plan.prices, plan.lights, out)


def sample_rows(plan: Plan) -> range:
    """Rows of blocks spread over the picture."""
    _, block_rows, block_columns = plan.prices.shape
    return range(0, block_rows, max(block_rows * block_columns // _SAMPLE_BLOCKS, 1))


def choose_sample_levels(strip: Strips, height: int, plan: Plan, symbol_bits: Floats) -> dct.Blocks:
    rows = sample_rows(plan)
    plan = plan.of_rows(rows)
    sample = dct.Blocks.empty(*plan.prices.shape)

    def fill(index: int) -> None:
        top = rows[index] * 8
        quantise_strip(strip(top, min(top + 8, height)), index * 8, plan, symbol_bits, sample)

    in_parallel(fill, range(len(rows)))
    return sample
