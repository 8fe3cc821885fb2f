"""Smooth gain control: the paper's equations 2 and 3, with activity pooled from coarse levels to fine."""

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels.pointwise import power
from hdrcodec.core.subbands.pyramid import TENT, Pyramid, Synthesis, Window, analyse, over_level, synthesise

# The fraction of a level's activity that comes from the level above. It keeps gains matched across scales at an edge.
_POOLED_FRACTION = np.float32(0.25)


@frozen
class GainControl:
    """Expansion multiplies level i by weights[i] * (1 + activity / epsilon) ** (1 - gamma)."""

    gamma: float
    epsilon: float
    weights: tuple[float, ...]  # finest level first; the last is the low-pass residue's
    window: Window

    @property
    def levels(self) -> int:
        return len(self.weights) - 1

    def gains(self, pyramid: Pyramid) -> list[Floats]:
        gains: list[Floats] = []
        activity = None
        for spread, weight in zip(pyramid.spreads[::-1], self.weights[-2::-1], strict=True):
            pooled = TENT.reduce(spread, 2)
            if activity is not None:
                pooled += _POOLED_FRACTION * (TENT.enlarge(activity, 2, pooled.shape) - pooled)
            activity = pooled
            gains.insert(0, self._gain(activity, weight, spread.shape))
        return gains

    def _gain(self, activity: Floats, weight: float, shape: tuple[int, ...]) -> Floats:
        """For a level of this shape, from its activity at half that size."""
        gain = np.empty(shape, np.float32)

        def fill(top: int, bottom: int) -> None:
            rows = TENT.rows(activity, 2, top, bottom, shape[1])
            rows *= np.float32(1 / self.epsilon)
            rows += np.float32(1)
            np.multiply(power(rows, 1 - self.gamma), np.float32(weight), out=gain[top:bottom])

        over_level(fill, shape)
        return gain

    def expansion(self, plane: Floats) -> Synthesis:
        """The one-shot range expansion of section 5.1."""
        return self.expansion_of(analyse(plane, self.levels, self.window))

    def expansion_of(self, pyramid: Pyramid) -> Synthesis:
        return synthesise(pyramid, self.gains(pyramid), self.weights[-1])
