"""The steps between a scene's light and a natural picture's codes, and the numbers that define them."""

from functools import cached_property

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour.logspace import FROM_STORED_YCC, TO_STORED_YCC, affine
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels.natural import Table, invert_tone_map, tone_map_light

CODE_SPAN, LIGHT_KNOTS, GAIN_KNOTS = (-32.0, 288.0), 81, 65

_TABLE_ENTRIES = 4096
_FOOT = 1 / 64  # as in natural.c
_AS_THEY_ARE = affine(np.eye(3))
KNOT_CODES = np.linspace(*CODE_SPAN, LIGHT_KNOTS)


@frozen(kw_only=True)
class GamutCompression:
    """Brings colours outside Rec.709 inside: what a channel has below `edge` times the largest is scaled by `slope`."""

    edge: float = 0.0
    slope: float = 1.0

    @cached_property
    def numbers(self) -> Floats:
        return np.array([self.edge, self.slope], np.float32)


@frozen(kw_only=True)
class Desaturation:
    """Turns lights white: channels' ratios get a power that falls by `amount` as grey goes from `start` to `stop`."""

    amount: float
    start: float
    stop: float

    @cached_property
    def numbers(self) -> Floats:
        return np.array([self.amount, self.start, 1 / (self.stop - self.start)], np.float32)

    def empty_ratio(self, grey: float) -> float:
        """What an empty channel of a pixel with this grey becomes, as a ratio to the largest."""
        power = 1 - self.amount * float(np.clip((grey - self.start) / (self.stop - self.start), 0, 1))
        return float((_FOOT / (1 + _FOOT)) ** power * (1 + power * _FOOT) - power * _FOOT)


@frozen(kw_only=True)
class ToneMap:
    """Light is in `unit`s. Local compression acts on log norms above 0."""

    unit: float
    gamut_compression: GamutCompression
    desaturation: Desaturation
    code_to_linear: tuple[float, ...]  # a channel's light at evenly spaced codes
    root_top: float
    log_gains: tuple[float, ...]  # from tone-mapped light to the scene's, at even steps of the root of the norm

    def apply(self, planes: Floats, log_norms: Floats, compressed: Floats, *, ycbcr: bool) -> Floats:
        """Unrounded codes, in place of the `planes` and `log_norms` that `separate_light` gave."""
        matrix = TO_STORED_YCC if ycbcr else _AS_THEY_ARE
        tone_map_light(
            planes,
            log_norms,
            compressed,
            self._shown,
            self.desaturation.numbers,
            -self.code_to_linear[0],
            self._to_codes,
            matrix,
        )
        return planes

    def invert(self, codes: Floats, *, ycbcr: bool) -> tuple[Floats, Floats]:
        """Planes of light, in place of the `codes`, and their log norms, as they are before local expansion."""
        matrix = FROM_STORED_YCC if ycbcr else _AS_THEY_ARE
        return codes, invert_tone_map(codes, matrix, self._to_light, self.desaturation.numbers, self._log_gains)

    @cached_property
    def _forward(self) -> tuple[Doubles, Doubles]:
        """Evenly spaced compressed log norms, and the log of the norm at which each is shown."""
        roots = self.root_top * np.geomspace(2e-3, 1, 8 * _TABLE_ENTRIES)
        log_norms = 2 * np.log(roots) + np.interp(roots, np.linspace(0, self.root_top, GAIN_KNOTS), self.log_gains)
        even = np.linspace(log_norms[0], log_norms[-1], _TABLE_ENTRIES)
        return even, np.interp(even, np.maximum.accumulate(log_norms), 2 * np.log(roots))

    @cached_property
    def _shown(self) -> Table:
        log_norms, shown = self._forward
        return Table(shown, log_norms[0], log_norms[-1])

    @cached_property
    def _to_codes(self) -> Table:
        roots = np.linspace(0, np.sqrt(self.code_to_linear[-1] - self.code_to_linear[0]), _TABLE_ENTRIES)
        return Table(np.interp(roots**2 + self.code_to_linear[0], self.code_to_linear, KNOT_CODES), 0, roots[-1])

    @cached_property
    def _to_light(self) -> Table:
        return Table(self.code_to_linear, *CODE_SPAN)

    @cached_property
    def _log_gains(self) -> Table:
        return Table(self.log_gains, 0, self.root_top)
