"""Chooses a JPEG's DCT coefficients by rate and distortion."""

from typing import Any, TypeAlias

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats, Strips
from hdrcodec.core.kernels import dct, scans
from hdrcodec.core.rows import Indices
from hdrcodec.core.threads import in_parallel
from hdrcodec.files.jpeg.quantisation import Quantisation

Places: TypeAlias = tuple[Indices, Indices]  # rows and columns

_SAMPLE_BLOCKS = 8192  # enough to learn what each symbol costs
_LEAST_SAMPLE_BLOCKS, _USUAL_STRIDE = 1024, 6  # a small picture is sampled too, or it would be coded twice
_BLOCKS_A_CALL = 2000  # with fewer, threads spend their time waiting for the GIL
_RUNS, _SIZES = np.divmod(np.arange(256), 16)
_GUESSED_BITS = np.minimum(1.5 + 0.7 * _SIZES + 0.9 * _RUNS, 16)
_SHOULDER_CODE = 140  # below this, weights change too slowly for a block's sample to miss much
_HIGHLIGHT_RATIO = 25.0  # a pixel that weighs this many times as much as its block is a highlight
_LEAST_SHARE = 0.3  # of the block's weight, for the pixels around a highlight
_MOST_LAMBDA_DROP = 64
_IN_BLOCK = np.divmod(np.arange(64), 8)


def quantise_strip(codes: Floats, top: int, quantisation: Quantisation, rates: Floats, out: dct.Blocks) -> None:
    """Fills `out` from pixel row `top`. Both that and `quantisation` may be for a part of the picture."""
    by_block = quantisation.lambdas, quantisation.chroma_leaks
    dct.quantise_blocks(codes, top, quantisation.steps, rates, quantisation.masking, *by_block, out)
    if quantisation.pixel_weights is None:
        return
    rows, columns = _blocks_with_highlights(codes, top // 8, quantisation)
    if len(rows):
        picked, weights = _weighed(codes, top // 8, quantisation, (rows, columns), _IN_BLOCK)
        blocks = np.s_[:, top // 8 + rows, columns]
        refined = _protected(picked, weights, quantisation, rates, blocks)
        out.coefficients[blocks], out.nonzero[blocks] = refined.coefficients[:, 0], refined.nonzero[:, 0]


def _blocks_with_highlights(codes: Floats, first_row: int, quantisation: Quantisation) -> Places:
    """Those of the strip in which a pixel matters far more than their lambda allows for."""
    brightest, down, across = dct.find_brightest(codes)
    rows, columns = np.nonzero(brightest >= _SHOULDER_CODE)
    if not len(rows):
        return rows, columns
    pixels = down[rows, columns, None], across[rows, columns, None]
    weights = _weighed(codes, first_row, quantisation, (rows, columns), pixels)[1]
    usual = _usual_weights(quantisation.lambdas[:, first_row + rows, columns], quantisation.steps)
    has_highlight = (np.einsum("cc...->c...", weights) > _HIGHLIGHT_RATIO * usual).any(axis=(0, 2))
    return rows[has_highlight], columns[has_highlight]


def _weighed(
    codes: Floats, first_row: int, quantisation: Quantisation, blocks: Places, pixels: Places
) -> tuple[Floats, Floats]:
    """The codes and the weights of these pixels, in each of these blocks of a strip."""
    assert quantisation.pixel_weights is not None
    components, height, width = codes.shape
    rows = np.minimum(8 * blocks[0][:, None] + pixels[0], height - 1)
    columns = np.minimum(8 * blocks[1][:, None] + pixels[1], width - 1)
    picked = codes.reshape(components, -1).take(rows * width + columns, axis=1)
    rows_in_picture = 8 * quantisation.block_rows[first_row + rows // 8] + rows % 8
    return picked, quantisation.pixel_weights(picked, rows_in_picture, columns)


def _usual_weights(lambdas: Floats, steps: Floats) -> Floats:
    """What each block's lambda makes a squared error in one of its pixels cost, in bits."""
    return np.asarray(1 / (lambdas * np.square(steps).mean(axis=1)[:, None]), np.float32)[..., None]


def _protected(codes: Floats, weights: Floats, quantisation: Quantisation, rates: Floats, blocks: Any) -> dct.Blocks:
    """These blocks quantised anew, with their errors moved away from the pixels that weigh most."""
    (components, count, _), steps, own = codes.shape, quantisation.steps, np.arange(len(codes))
    lambdas, leaks = quantisation.lambdas[blocks], quantisation.chroma_leaks[blocks]
    usual = _usual_weights(lambdas, steps)
    weights[own, own] = np.maximum(weights[own, own], _LEAST_SHARE * usual)
    # At the block's own lambda the trellis may drop a small light, which refining would rebuild as a pattern.
    lambdas /= np.clip((weights[own, own] / usual).mean(axis=2), 1, _MOST_LAMBDA_DROP)
    side_by_side = codes.reshape(components, count, 8, 8).swapaxes(1, 2).reshape(components, 8, -1)
    row = dct.Blocks.zeros(components, 1, count)
    lambdas, leaks = (np.ascontiguousarray(each[:, None]) for each in (lambdas, leaks))
    dct.quantise_blocks(np.ascontiguousarray(side_by_side), 0, steps, rates, quantisation.masking, lambdas, leaks, row)
    return dct.refine_blocks(codes, weights, steps, row.coefficients[:, 0])


def learn_rates(strip: Strips, height: int, quantisation: Quantisation, passes: int) -> Floats:
    """What each component's AC coefficients will cost, from a sample of rows."""
    components = len(quantisation.steps)
    symbol_bits = np.tile(_GUESSED_BITS, (components, 1))
    for _ in range(passes):
        sample = quantise_sample(strip, height, quantisation, fit_rates(symbol_bits))
        counts = [scans.count_symbols(sample, component, 1, 63) for component in range(components)] + 2.0**-symbol_bits
        symbol_bits = np.clip(-np.log2(counts / counts.sum(axis=1, keepdims=True)), 1, 16)
    return fit_rates(symbol_bits)


def fit_rates(symbol_bits: Doubles) -> Floats:
    """For each row of Huffman code lengths, the terms of the `RateModel` in quantise.c. Common symbols count most."""
    is_value = (_SIZES >= 1) & (_SIZES <= 10)
    sizes, runs = _SIZES[is_value], _RUNS[is_value]
    terms = np.array([np.ones(len(sizes)), sizes, sizes**2, np.log2(1 + runs), sizes * np.log2(1 + runs), runs])

    def fitted(lengths: Doubles) -> list[float]:
        weighted = terms * 2.0 ** -lengths[is_value]
        normal, goal = np.einsum("ik,jk->ij", weighted, terms), (weighted * (lengths[is_value] + sizes)).sum(axis=1)
        # Rounding hides the last bits, in which LAPACK differs from machine to machine.
        return [*np.linalg.solve(normal, goal).round(3), lengths[0]]

    return np.array([fitted(lengths) for lengths in symbol_bits], np.float32)


def sample_rows(quantisation: Quantisation) -> range:
    """Rows of blocks spread over the picture."""
    _, block_rows, block_columns = quantisation.lambdas.shape
    blocks = block_rows * block_columns
    return range(0, block_rows, max(blocks // _SAMPLE_BLOCKS, min(blocks // _LEAST_SAMPLE_BLOCKS, _USUAL_STRIDE), 1))


def quantise_sample(strip: Strips, height: int, quantisation: Quantisation, rates: Floats) -> dct.Blocks:
    rows = sample_rows(quantisation)
    quantisation = quantisation.of_rows(rows)
    sample = dct.Blocks.zeros(*quantisation.lambdas.shape)

    def fill(first: int) -> None:
        tops = [8 * row for row in rows[first : first + group]]
        codes = np.concatenate([strip(top, min(top + 8, height)) for top in tops], axis=1)
        quantise_strip(codes, first * 8, quantisation, rates, sample)

    group = max(_BLOCKS_A_CALL // quantisation.lambdas.shape[2], 1)
    in_parallel(fill, range(0, len(rows), group))
    return sample
