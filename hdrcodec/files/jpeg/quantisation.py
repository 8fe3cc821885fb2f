"""Turns a quality into quantisation tables, and chooses DCT coefficients by rate and distortion."""

from dataclasses import dataclass, replace

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats, Strips
from hdrcodec.core.kernels import dct
from hdrcodec.core.threads import in_parallel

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
_HIGHLIGHT_WEIGHTS = np.array([1.6, 0.5, 0.5])
_SAMPLE_BLOCKS = 8192  # enough to learn what each symbol costs
_LEAST_SAMPLE_BLOCKS, _USUAL_STRIDE = 1024, 6  # a small picture is sampled too, or it would be coded twice
_BLOCKS_A_CALL = 700  # with fewer, threads spend their time waiting for the GIL
_RUNS, _SIZES = np.divmod(np.arange(256), 16)
GUESSED_BITS = np.tile(np.minimum(1.5 + 0.7 * _SIZES + 0.9 * _RUNS, 16), (3, 1)).astype(np.float32)


@dataclass(frozen=True)
class Quantisation:
    """How finely to code a picture. Components are Y alone, or Y, Cb and Cr."""

    steps: Floats  # components x 64 integers from 1 to 255, row by row
    lambdas: Floats  # components x block rows x block columns: the squared error, in steps, that one bit is worth
    masking: Floats | None = None  # for each component: a rate, an exponent and the highest lambda
    highlight_weights: Floats | None = None  # components x 256: the cost of a squared error, in bits, by grey code

    def of_rows(self, block_rows: range) -> "Quantisation":
        return replace(self, lambdas=np.ascontiguousarray(self.lambdas[:, block_rows]))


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
    return Quantisation(steps, np.minimum(lambdas, np.float32(_MOST_LAMBDA)))


def uniform_quantisation(shape: tuple[int, ...], step: float) -> Quantisation:
    """For a picture whose codes all matter alike."""
    return flat_quantisation(np.ones((shape[2], -(-shape[0] // 8), -(-shape[1] // 8)), np.float32), step)


def perceptual_quantisation(
    sensitivity: Floats, quality: float, highlight_weights: Floats | None = None
) -> Quantisation:
    """Spends less on fine detail, on fine colour, and where a block's own contrast hides its errors.

    `highlight_weights` is one pixel's sensitivity by grey code, for highlights too small to show in a block's.
    """
    components, step = len(sensitivity), _at_quality(_SHAPED_STEPS, quality)
    # No choice of coefficients can make up for a coarse table, so where there are highlights, they weigh more in it.
    leaning = _USUAL_LEANING if highlight_weights is None else _HIGHLIGHT_LEANING
    steps, lambdas = _steps_and_lambdas(sensitivity, step, _SHAPES[:components], _SHAPED_LAMBDA, leaning)
    error_per_bit = _SHAPED_LAMBDA * step**2
    masking = np.array([[error_per_bit / _MASKING_CONTRAST**2, _MASKING_EXPONENT, _MOST_LAMBDA]] * components)
    weights = None
    if highlight_weights is not None:
        weights = np.outer(_HIGHLIGHT_WEIGHTS[:components] / error_per_bit, highlight_weights).astype(np.float32)
    return Quantisation(steps, lambdas, masking.astype(np.float32), weights)


def learn_symbol_bits(strip: Strips, height: int, quantisation: Quantisation, passes: int) -> Floats:
    """What each AC symbol of each component will cost, from a sample of rows."""
    components = len(quantisation.steps)
    symbol_bits = GUESSED_BITS[:components]
    for _ in range(passes):
        sample = choose_sample_coefficients(strip, height, quantisation, symbol_bits)
        counts = [dct.count_symbols(sample, component, 1, 63) for component in range(components)] + 2.0**-symbol_bits
        symbol_bits = np.clip(-np.log2(counts / counts.sum(axis=1, keepdims=True)), 1, 16).astype(np.float32)
    return symbol_bits


def quantise_strip(codes: Floats, top: int, quantisation: Quantisation, symbol_bits: Floats, out: dct.Blocks) -> None:
    dct.quantise_blocks(codes, top, quantisation.steps, symbol_bits, quantisation.lambdas, out, quantisation.masking)
    if quantisation.highlight_weights is not None:
        dct.protect_highlights(
            codes, top, quantisation.steps, quantisation.lambdas, quantisation.highlight_weights, out
        )


def sample_rows(quantisation: Quantisation) -> range:
    """Rows of blocks spread over the picture."""
    _, block_rows, block_columns = quantisation.lambdas.shape
    blocks = block_rows * block_columns
    return range(0, block_rows, max(blocks // _SAMPLE_BLOCKS, min(blocks // _LEAST_SAMPLE_BLOCKS, _USUAL_STRIDE), 1))


def choose_sample_coefficients(
    strip: Strips, height: int, quantisation: Quantisation, symbol_bits: Floats
) -> dct.Blocks:
    rows = sample_rows(quantisation)
    quantisation = quantisation.of_rows(rows)
    sample = dct.Blocks.empty(*quantisation.lambdas.shape)

    def fill(first: int) -> None:
        tops = [8 * row for row in rows[first : first + group]]
        codes = np.concatenate([strip(top, min(top + 8, height)) for top in tops], axis=1)
        quantise_strip(codes, first * 8, quantisation, symbol_bits, sample)

    group = max(_BLOCKS_A_CALL // quantisation.lambdas.shape[2], 1)
    in_parallel(fill, range(0, len(rows), group))
    return sample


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
