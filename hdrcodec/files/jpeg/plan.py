"""Turns a quality into quantisation tables and bit prices."""

from dataclasses import dataclass

import numpy as np

from hdrcodec.core.arrays import Floats

# The quantiser step, in PU21 units, that each quality stands for.
_QUALITIES = (1, 10, 30, 50, 70, 80, 90, 95, 100)
_STEPS = (64.0, 46.0, 28.0, 18.0, 11.5, 8.2, 5.2, 3.5, 1.5)
_PRICE = 0.14  # of one bit, in squared steps
_FINE_DC_STEP = 8  # moves a block by one code
_FREQUENCY_RANK = np.argsort(np.argsort(np.hypot(*np.divmod(np.arange(64), 8)), kind="stable")) / 64


@dataclass(frozen=True)
class Plan:
    """How finely to code a picture. Components are Y alone, or Y, Cb and Cr."""

    steps: Floats  # components x 64 whole numbers from 1 to 255, row by row
    prices: Floats  # components x block rows x block columns: the squared error, in steps, that one bit is worth


def visible_step(quality: float) -> float:
    return float(np.exp(np.interp(quality, _QUALITIES, np.log(_STEPS))))


def plan_for(sensitivity: Floats, step: float) -> Plan:
    """`sensitivity` is each block's squared visible error per squared code, and `step` is in visible units.

    A JPEG has one table a component, so blocks that matter less than the typical one are thinned by a higher price.
    """
    sensitivity = np.clip(sensitivity, 1e-9, 1e9)
    geometric = np.exp(np.log(sensitivity).mean(axis=(1, 2), dtype=np.float64))
    typical = np.sqrt(geometric * sensitivity.mean(axis=(1, 2), dtype=np.float64))
    ideal = step / np.sqrt(typical)
    # A fractional step goes to the table as a mix of its neighbours, so that every quality differs from the next.
    steps = np.floor(ideal[:, None] + _FREQUENCY_RANK)
    steps[:, 0] = np.minimum(steps[:, 0], np.round(np.sqrt(steps[:, 0] * _FINE_DC_STEP)))
    wanted = _PRICE * (step / np.clip(ideal, 1, 255)) ** 2
    prices = wanted.astype(np.float32)[:, None, None] / sensitivity
    return Plan(np.clip(steps, 1, 255).astype(np.float32), np.minimum(prices, np.float32(16 * _PRICE)))


def even_plan(shape: tuple[int, ...], step: float) -> Plan:
    """For a picture whose codes all matter alike."""
    return plan_for(np.ones((shape[2], -(-shape[0] // 8), -(-shape[1] // 8)), np.float32), step)
