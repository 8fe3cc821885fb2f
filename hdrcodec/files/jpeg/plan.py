"""Turns a quality into quantisation tables and bit prices."""

from dataclasses import dataclass, replace

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats

# The quantiser step, in PU21 units, that each quality stands for: in flat tables, and in tables shaped for the eye.
_QUALITIES = (1, 10, 30, 50, 70, 80, 90, 95, 100)
_FLAT_STEPS = (64.0, 46.0, 28.0, 18.0, 11.5, 8.2, 5.2, 3.5, 1.5)
_SHAPED_STEPS = (90.0, 62.0, 34.0, 19.0, 11.0, 7.6, 4.7, 2.8, 0.8)
_FLAT_PRICE, _SHAPED_PRICE, _HIGHEST_PRICE = 0.14, 0.06, 2.24  # of one bit, in squared steps
_FINE_DC_STEP = 8  # moves a block by one code
_FREQUENCY = np.hypot(*np.divmod(np.arange(64), 8)) / np.hypot(7, 7)
_FREQUENCY_RANK = np.argsort(np.argsort(_FREQUENCY, kind="stable")) / 64
# These were tuned by trial, for ColorVideoVDP and Butteraugli together, on eight photos of docs/performance.md.
_SHAPES = np.array([0.65 * (1 + 0.8 * _FREQUENCY**1.5), 1.1 * (1 + 2.5 * _FREQUENCY), 0.85 * (1 + 2.5 * _FREQUENCY)])
_MASKING_CONTRAST, _MASKING_EXPONENT = 60.0, 0.3  # the first is a block's summed coefficients, in PU21 units
_LIGHT_WEIGHTS = np.array([3.0, 1.8, 1.8])


@dataclass(frozen=True)
class Plan:
    """How finely to code a picture. Components are Y alone, or Y, Cb and Cr."""

    steps: Floats  # components x 64 whole numbers from 1 to 255, row by row
    prices: Floats  # components x block rows x block columns: the squared error, in steps, that one bit is worth
    masking: Floats | None = None  # for each component: a rate, an exponent and the highest price
    lights: Floats | None = None  # components x 256: the bits that a squared code is worth in a pixel of that luma

    def of_rows(self, block_rows: range) -> "Plan":
        return replace(self, prices=np.ascontiguousarray(self.prices[:, block_rows]))


def visible_step(quality: float) -> float:
    return _at_quality(_FLAT_STEPS, quality)


def flat_plan(sensitivity: Floats, step: float) -> Plan:
    """`sensitivity` is each block's squared visible error per squared code, and `step` is in visible units."""
    steps, prices = _steps_and_prices(sensitivity, step, np.ones((len(sensitivity), 64)), _FLAT_PRICE)
    return Plan(steps, np.minimum(prices, np.float32(_HIGHEST_PRICE)))


def even_plan(shape: tuple[int, ...], step: float) -> Plan:
    """For a picture whose codes all matter alike."""
    return flat_plan(np.ones((shape[2], -(-shape[0] // 8), -(-shape[1] // 8)), np.float32), step)


def plan_for_the_eye(sensitivity: Floats, quality: float, lights: Floats | None = None) -> Plan:
    """Spends less on fine detail, on fine colour, and where a block's own contrast hides its errors.

    `lights` is the sensitivity of a single pixel with each luma code, for those too small for a block's to show.
    """
    components, step = len(sensitivity), _at_quality(_SHAPED_STEPS, quality)
    steps, prices = _steps_and_prices(sensitivity, step, _SHAPES[:components], _SHAPED_PRICE)
    error_per_bit = _SHAPED_PRICE * step**2
    masking = np.array([[error_per_bit / _MASKING_CONTRAST**2, _MASKING_EXPONENT, _HIGHEST_PRICE]] * components)
    worth = None if lights is None else np.outer(_LIGHT_WEIGHTS[:components] / error_per_bit, lights).astype(np.float32)
    return Plan(steps, prices, masking.astype(np.float32), worth)


def _at_quality(steps: tuple[float, ...], quality: float) -> float:
    return float(np.exp(np.interp(quality, _QUALITIES, np.log(steps))))


def _steps_and_prices(sensitivity: Floats, step: float, shapes: Doubles, price: float) -> tuple[Floats, Floats]:
    """A JPEG has one table a component, so blocks that matter less than the typical one get a higher price."""
    sensitivity = np.clip(sensitivity, 1e-9, 1e9)
    geometric = np.exp(np.log(sensitivity).mean(axis=(1, 2), dtype=np.float64))
    ideal = step / np.sqrt(np.sqrt(geometric * sensitivity.mean(axis=(1, 2), dtype=np.float64)))
    # A fractional step goes to the table as a mix of its neighbours, so that every quality differs from the next.
    steps = np.floor(ideal[:, None] * shapes + _FREQUENCY_RANK)
    steps[:, 0] = np.minimum(steps[:, 0], np.round(np.sqrt(steps[:, 0] * _FINE_DC_STEP)))
    reached = np.clip(ideal * shapes.mean(axis=1), 1, 255) / shapes.mean(axis=1)
    prices = (price * (step / reached) ** 2).astype(np.float32)[:, None, None] / sensitivity
    return np.clip(steps, 1, 255).astype(np.float32), prices
