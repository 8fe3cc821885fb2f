"""Turns a quality into quantisation tables, and into what a bit is worth in each block."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.frozen import frozen
from hdrcodec.core.rows import Indices

PixelWeights: TypeAlias = Callable[[Floats, Indices, Indices], Floats]
"""From pixels' codes, rows and columns, to what the product of two components' errors costs in each of them."""

# The quantiser step, in PU21 units, that each quality stands for: in flat tables, and in tables shaped for the eye.
_QUALITIES = (1, 10, 30, 50, 70, 80, 90, 95, 100)
_FLAT_STEPS = (64.0, 46.0, 28.0, 18.0, 11.5, 8.2, 5.2, 3.5, 1.5)
_SHAPED_STEPS = (90.0, 62.0, 34.0, 19.0, 11.0, 7.6, 4.7, 2.8, 0.8)
_FLAT_LAMBDA, _SHAPED_LAMBDA, _MOST_LAMBDA = 0.14, 0.06, 2.24  # in squared steps per bit
_FINE_DC_STEP = 8  # moves a block by one code
_FREQUENCY = np.hypot(*np.divmod(np.arange(64), 8)) / np.hypot(7, 7)
_FREQUENCY_RANK = np.argsort(np.argsort(_FREQUENCY, kind="stable")) / 64
# These were tuned by trial, for ColorVideoVDP and Butteraugli together, on eight photos of docs/performance.md.
_SHAPES = np.array([0.65 * (1 + 0.8 * _FREQUENCY**1.5), 1.1 * (1 + 2.5 * _FREQUENCY), 0.85 * (1 + 2.5 * _FREQUENCY)])
_MASKING_CONTRAST, _MASKING_EXPONENT = 60.0, 0.25  # the first is a block's summed coefficients, in PU21 units
_USUAL_LEANING, _HIGHLIGHT_LEANING = 0.5, 1.4
_NO_MASKING = np.array([0, 0, np.inf], np.float32)


@frozen
class ErrorWeights:
    """How much an error in a picture's codes matters, in squared PU21 units per squared code."""

    blocks: Floats  # components x block rows x block columns
    chroma_leaks: Floats | None = None  # by block: the codes of luma that change luminance as one of Cb, or of Cr, does
    pixels: PixelWeights | None = None  # for highlights too small to show in a block's weight


@frozen(kw_only=True)
class Quantisation:
    """How finely to code a picture. Components are Y alone, or Y, Cb and Cr."""

    steps: Floats  # components x 64 integers from 1 to 255, row by row
    masking: Floats  # for each component: a rate, an exponent and the highest lambda
    block_rows: Indices  # those of the picture that the arrays by block are for
    lambdas: Floats  # by block: the squared error, in steps, that one bit is worth
    chroma_leaks: Floats
    pixel_weights: PixelWeights | None = None  # in bits

    def of_rows(self, rows: range) -> "Quantisation":
        lambdas, leaks = (by_block.take(rows, axis=1) for by_block in (self.lambdas, self.chroma_leaks))
        return replace(self, block_rows=self.block_rows[rows], lambdas=lambdas, chroma_leaks=leaks)

    def with_neutral_chroma(self) -> "Quantisation":
        steps, masking, lambdas = (each.repeat(3, axis=0) for each in (self.steps, self.masking, self.lambdas))
        return replace(_plain_quantisation(steps, lambdas), masking=masking)


def visible_step(quality: float) -> float:
    return _at_quality(_FLAT_STEPS, quality)


def quality_at_step(step: float) -> float:
    """The inverse of `visible_step`."""
    return float(np.interp(-np.log(step), -np.log(_FLAT_STEPS), _QUALITIES))


def flat_quantisation(sensitivity: Floats, step: float) -> Quantisation:
    """`sensitivity` is each block's squared visible error per squared code, and `step` is in visible units."""
    steps, lambdas = _steps_and_lambdas(
        sensitivity, step, np.ones((len(sensitivity), 64)), _FLAT_LAMBDA, _USUAL_LEANING
    )
    return _plain_quantisation(steps, np.minimum(lambdas, np.float32(_MOST_LAMBDA)))


def uniform_quantisation(shape: tuple[int, ...], step: float) -> Quantisation:
    """For a picture whose codes all matter alike."""
    return flat_quantisation(np.ones((shape[2], -(-shape[0] // 8), -(-shape[1] // 8)), np.float32), step)


def perceptual_quantisation(weights: ErrorWeights, quality: float) -> Quantisation:
    """Spends less on fine detail, on fine colour, and where a block's own contrast hides its errors."""
    components, step, pixels = len(weights.blocks), _at_quality(_SHAPED_STEPS, quality), weights.pixels
    # No choice of coefficients can make up for a coarse table, so where there are highlights, they weigh more in it.
    leaning = _HIGHLIGHT_LEANING if pixels else _USUAL_LEANING
    plain = _plain_quantisation(
        *_steps_and_lambdas(weights.blocks, step, _SHAPES[:components], _SHAPED_LAMBDA, leaning)
    )
    error_per_bit = np.float32(_SHAPED_LAMBDA * step**2)
    masking = [error_per_bit / _MASKING_CONTRAST**2, _MASKING_EXPONENT, _MOST_LAMBDA]
    return replace(
        plain,
        masking=np.array([masking] * components, np.float32),
        chroma_leaks=plain.chroma_leaks if weights.chroma_leaks is None else weights.chroma_leaks,
        pixel_weights=pixels and (lambda codes, rows, columns: pixels(codes, rows, columns) / error_per_bit),
    )


def _plain_quantisation(steps: Floats, lambdas: Floats) -> Quantisation:
    return Quantisation(
        steps=steps,
        masking=np.tile(_NO_MASKING, (len(steps), 1)),
        block_rows=np.arange(lambdas.shape[1]),
        lambdas=lambdas,
        chroma_leaks=np.zeros(lambdas[1:].shape, np.float32),
    )


def _at_quality(steps: tuple[float, ...], quality: float) -> float:
    return float(np.exp(np.interp(quality, _QUALITIES, np.log(steps))))


def _steps_and_lambdas(
    sensitivity: Floats, step: float, shapes: Doubles, typical_lambda: float, leaning: float
) -> tuple[Floats, Floats]:
    """A JPEG has one table a component, so blocks that matter less than the typical one get a higher lambda.

    `leaning` moves that typical block towards the most sensitive: 0 is the geometric mean, and 1 the arithmetic one.
    """
    sensitivity = np.clip(sensitivity, 1e-9, 1e9)
    geometric = np.exp(np.log(sensitivity).mean(axis=(1, 2), dtype=np.float64))
    ideal = step / np.sqrt(geometric * (sensitivity.mean(axis=(1, 2), dtype=np.float64) / geometric) ** leaning)
    # A fractional step goes to the table as a mix of its neighbours, so that every quality differs from the next.
    steps = np.floor(ideal[:, None] * shapes + _FREQUENCY_RANK)
    steps[:, 0] = np.minimum(steps[:, 0], np.round(np.sqrt(steps[:, 0] * _FINE_DC_STEP)))
    reached = np.clip(ideal * shapes.mean(axis=1), 1, 255) / shapes.mean(axis=1)
    lambdas = (typical_lambda * (step / reached) ** 2).astype(np.float32)[:, None, None] / sensitivity
    return np.clip(steps, 1, 255).astype(np.float32), lambdas
