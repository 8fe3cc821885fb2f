"""The log-like domain in which HDR pixels are coded, and how visible an error in it is."""

from functools import cached_property

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour.primaries import Primaries, conversion, luminance_weights
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.kernels.pointwise import look_up

LUMA = np.array([0.299, 0.587, 0.114])  # JPEG's, so that an error in Y or in Cb and Cr stays what it is
TO_YCC = np.array([LUMA, ([0, 0, 1] - LUMA) / 1.772, ([1, 0, 0] - LUMA) / 1.402])
PU21_NITS = (0.005, 10_000.0)
_P = (0.353487901, 0.3734658629, 8.277049286e-05, 0.9062562627, 0.09150303166, 0.9099517204, 596.3148142)


def affine(matrix: Doubles, offset: Doubles | float = 0.0) -> Floats:
    """The form that `pointwise.mix` takes."""
    matrix = np.atleast_2d(matrix)
    return np.column_stack([matrix, np.broadcast_to(offset, len(matrix))]).astype(np.float32, order="C")


_LUMA_ROW = affine(LUMA)
# Each row: how much of a squared error in Y, Cb or Cr reaches the mean square of R, G and B.
ERROR_SPREAD = affine(np.linalg.inv(TO_YCC).T ** 2 / 3)
YCC_CENTRE = np.array([0.0, 128.0, 128.0])
TO_STORED_YCC = affine(TO_YCC, YCC_CENTRE)
FROM_STORED_YCC = affine(np.linalg.inv(TO_YCC), -np.linalg.solve(TO_YCC, YCC_CENTRE))


def luma(planes: Floats) -> Floats:
    plane: Floats = planes[0] if len(planes) == 1 else pointwise.mix(planes, _LUMA_ROW)[0]
    return plane


def to_ycc(planes: Floats) -> Floats:
    return pointwise.mix(planes, affine(TO_YCC)) if len(planes) == 3 else planes


def from_ycc(planes: Floats) -> Floats:
    return pointwise.mix(planes, affine(np.linalg.inv(TO_YCC))) if len(planes) == 3 else planes


def stored_ycc(codes: Floats) -> Floats:
    """JPEG's components for planes of grey or RGB codes."""
    return pointwise.mix(codes, TO_STORED_YCC) if len(codes) == 3 else codes


@frozen
class LogSpace:
    """sign(v) * ln(1 + |v| / toe) of each Rec.709 channel v, after a fraction of its luminance is mixed in."""

    primaries: Primaries
    toe: float  # errors are relative above this value, and absolute below it
    grey_share: float  # brings colours outside Rec.709 inside
    low: tuple[float, ...]  # each channel's range in the source, which decoding does not leave
    high: tuple[float, ...]

    def forward(self, pixels: Floats) -> Floats:
        return pointwise.to_log(pixels, self._matrices[0])

    def inverse(self, planes: Floats, pixels: Floats) -> None:
        """Overwrites `planes`."""
        low, high = np.array([self.low, self.high], np.float32)
        pointwise.from_log(planes, self._matrices[1], low, high, pixels)

    @property
    def channels(self) -> int:
        return len(self.low)

    @property
    def greying(self) -> Doubles:
        return (1 - self.grey_share) * np.eye(3) + self.grey_share * luminance_weights("rec709")

    @cached_property
    def luminance_weights(self) -> Floats:
        return (luminance_weights(self.primaries) if self.channels == 3 else np.ones(1)).astype(np.float32)

    @cached_property
    def _matrices(self) -> tuple[Floats, Floats]:
        matrix = np.eye(1)
        if self.channels == 3:
            matrix = self.greying @ conversion(self.primaries, "rec709")
        forward, inverse = matrix / self.toe, np.linalg.inv(matrix) * self.toe
        return np.ascontiguousarray(forward, np.float32), np.ascontiguousarray(inverse, np.float32)


def pu21(nits: Doubles) -> Doubles:
    """The "banding with glare" variant. It is flat outside `PU21_NITS`."""
    y = np.clip(nits, *PU21_NITS) ** _P[3]
    return np.asarray(_P[6] * (((_P[0] + _P[1] * y) / (1 + _P[2] * y)) ** _P[4] - _P[5]), np.float64)


# The log domain's toe stands for 1 cd/m2. Past the table, the slope is held: there is no ceiling.
_LOGS = np.linspace(0, 8, 33)
_SQUARED_SLOPES = (np.gradient(pu21(np.expm1(_LOGS)), _LOGS) ** 2).astype(np.float32)


def squared_visibility(log_planes: Floats) -> Floats:
    """Squared PU21 units per squared log unit."""
    return look_up(log_planes, _SQUARED_SLOPES, _LOGS[0], _LOGS[-1])
