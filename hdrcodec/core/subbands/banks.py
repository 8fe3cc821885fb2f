"""Filter banks that give their subbands outright, one level at a time."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels.filters import binomial_down, binomial_up, convolve
from hdrcodec.core.subbands.pyramid import WINDOWS, Window

_QMF_HALF = (0.02807382, -0.060944743, -0.073386624, 0.41472545, 0.7973934)  # Adelson, Simoncelli and Hingorani's
_QMF = np.array([*_QMF_HALF, *_QMF_HALF[-2::-1]]) / np.sqrt(2)


class Bank(Protocol):
    @property
    def decimated(self) -> bool: ...

    def split(self, plane: Floats, level: int) -> tuple[Floats, list[Floats]]:
        """The low-pass plane and the bands."""

    def merge(self, low: Floats, bands: list[Floats], level: int) -> Floats: ...


@frozen
class Undecimated:
    """Three bands a level, from a separable pair of filters whose taps spread out instead of the plane shrinking."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    decimated: bool = False

    def split(self, plane: Floats, level: int) -> tuple[Floats, list[Floats]]:
        low, *bands = (part for half in self._apart(plane, 0, level) for part in self._apart(half, 1, level))
        return low, bands

    def merge(self, low: Floats, bands: list[Floats], level: int) -> Floats:
        return self._together(
            self._together(low, bands[0], 1, level), self._together(bands[1], bands[2], 1, level), 0, level
        )

    def _apart(self, plane: Floats, axis: int, level: int) -> tuple[Floats, Floats]:
        return convolve(plane, self.low, axis, 2**level), convolve(plane, self.high, axis, 2**level)

    def _together(self, low: Floats, high: Floats, axis: int, level: int) -> Floats:
        parity = 1 if self.high == self.high[::-1] else -1
        return convolve(low, self.low, axis, 2**level) + convolve(high, self.high[::-1], axis, 2**level, parity)


class Haar(Undecimated):
    """Its first level falls between pixels, which makes later planes one larger and lets their filters be centred."""

    def _apart(self, plane: Floats, axis: int, level: int) -> tuple[Floats, Floats]:
        if level:
            return super()._apart(plane, axis, level - 1)
        halves = np.pad(plane, [(1, 1) if each == axis else (0, 0) for each in (0, 1)], "edge") / np.float32(2)
        before, after = _neighbouring(halves, axis)
        return before + after, before - after

    def _together(self, low: Floats, high: Floats, axis: int, level: int) -> Floats:
        if level:
            return super()._together(low, high, axis, level - 1)
        return np.asarray((_neighbouring(low - high, axis)[0] + _neighbouring(low + high, axis)[1]) / 2, np.float32)


def _neighbouring(plane: Floats, axis: int) -> tuple[Floats, Floats]:
    return (plane[:, :-1], plane[:, 1:]) if axis else (plane[:-1], plane[1:])


@frozen
class Laplacian:
    """One band a level: what a plane has beyond its reduced copy."""

    down: Callable[[Floats], Floats]
    up: Callable[[Floats, tuple[int, ...]], Floats]
    decimated: bool = True

    @classmethod
    def through(cls, window: Window) -> "Laplacian":
        return cls(lambda plane: window.reduce(plane, 2), lambda plane, shape: window.enlarge(plane, 2, shape))

    def split(self, plane: Floats, level: int) -> tuple[Floats, list[Floats]]:
        low = self.down(plane)
        return low, [plane - self.up(low, plane.shape)]

    def merge(self, low: Floats, bands: list[Floats], level: int) -> Floats:
        return self.up(low, bands[0].shape) + bands[0]


BANKS: dict[str, Bank] = {
    "haar": Haar((0.5, 0.0, 0.5), (0.5, 0.0, -0.5)),
    "qmf": Undecimated(tuple(_QMF.tolist()), tuple((_QMF * (-1.0) ** np.arange(9)).tolist())),
    "laplacian": Laplacian(binomial_down, binomial_up),
    **{name: Laplacian.through(window) for name, window in WINDOWS.items()},
}
