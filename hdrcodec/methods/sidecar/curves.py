"""Global curves from the base's codes to the HDR image's log domain."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour.log_fitting import TOE_BELOW_WHITE
from hdrcodec.core.colour.logspace import luma
from hdrcodec.core.colour.transfer import srgb_to_linear
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels.pointwise import look_up

CURVE_SEGMENTS = 64
_CHANNEL_SPAN, _LUMA_SPAN = (-128.0, 384.0), (0.0, 256.0)
_KNOTS = CURVE_SEGMENTS + 1
_SMOOTHNESS = 5e-5  # per pair of pixels; it bridges codes that the picture does not use
_OUTLIER = 0.15  # natural-log units
_SRGB_SLOPE = 0.018  # natural-log units a code, at mid-grey
_MOST_GAIN = 2.5  # over the mid-tones' slope; any steeper, and ringing in clipped highlights becomes speckle
_LINEAR = np.log1p(TOE_BELOW_WHITE * srgb_to_linear(np.arange(385) / 255)).astype(np.float32)


def assume_linear(codes: Floats) -> Floats:
    """The log domain of a base that is the scene merely exposed and clipped."""
    return look_up(codes, _LINEAR, 0, len(_LINEAR) - 1)


@frozen
class StoredCurve:
    unit: float
    rises: bytes  # signed, in units, one for each segment

    @cached_property
    def table(self) -> Floats:
        return np.asarray(np.cumsum([0, *np.frombuffer(self.rises, np.int8).tolist()]) * self.unit, np.float32)

    @classmethod
    def through(cls, values: Doubles) -> "StoredCurve":
        unit = float(np.float32(max(np.abs(np.diff(values)).max() / 125, 1e-9)))
        return cls(unit, np.diff(np.rint(values / unit)).astype(np.int8).tobytes())


@frozen
class Curves:
    """A channel's value is one curve of its own code plus another of the pixel's luma.

    The first undoes tone mappers that treat channels apart, and the second those that keep colour ratios.
    """

    channel: StoredCurve
    luma: StoredCurve

    def __call__(self, codes: Floats) -> Floats:
        planes = look_up(codes, self.channel.table, *_CHANNEL_SPAN)
        planes += look_up(luma(codes), self.luma.table, *_LUMA_SPAN)
        return planes


def fit_curves(codes: Floats, log_planes: Floats, *, limit_gain: bool) -> Curves:
    """Least squares over pairs of nearby pixels; both arguments are channels x 2 x pairs.

    Fitting differences finds the slope for detail, which after local tone mapping is not the global slope.
    """
    lumas = np.broadcast_to(luma(codes), codes.shape)
    knots, weights = [], []
    for first_knot, values, span in ((0, codes, _CHANNEL_SPAN), (_KNOTS, lumas, _LUMA_SPAN)):
        for end, sign in ((0, 1), (1, -1)):
            below, fraction = _between_knots(values[:, end].ravel(), span)
            knots += [first_knot + below, first_knot + below + 1]
            weights += [sign * (1 - fraction), sign * fraction]
    wanted = (log_planes[:, 0] - log_planes[:, 1]).ravel()
    first = _solve(knots, weights, wanted, np.ones(len(wanted)))
    # Edges that the base clips have errors that no curve can correct, so they get less weight.
    misses = np.abs(wanted - sum(first[knot] * weight for knot, weight in zip(knots, weights, strict=True)))
    own, shared = _solve(knots, weights, wanted, _OUTLIER / np.maximum(misses, _OUTLIER)).reshape(2, -1)
    greys = np.linspace(*_LUMA_SPAN, _KNOTS)
    rises = np.diff(shared + np.interp(greys, np.linspace(*_CHANNEL_SPAN, _KNOTS), own))
    if limit_gain:
        mid_tones = max(float(np.median(rises[CURVE_SEGMENTS // 4 : -CURVE_SEGMENTS // 4])), _SRGB_SLOPE * greys[1])
        shared = shared - np.cumsum([0, *np.maximum(rises - _MOST_GAIN * mid_tones, 0)])
    return Curves(StoredCurve.through(own), StoredCurve.through(shared))


def _solve(knots: list[NDArray[np.intp]], weights: list[Doubles], wanted: Floats, trust: Doubles) -> Doubles:
    """Each of `wanted` is to be the weighted sum of the values at its knots."""
    size = 2 * _KNOTS
    products, goal = np.zeros(size * size), np.zeros(size)
    for i, knot in enumerate(knots):
        trusted = weights[i] * trust
        goal += np.bincount(knot, trusted * wanted, size)
        for j in range(i + 1):
            products += np.bincount(knot * size + knots[j], trusted * weights[j], size * size) / (1 + (i == j))
    bending = np.diff(np.eye(_KNOTS), 2, axis=0)
    prior = _SMOOTHNESS * np.kron(np.eye(2), bending.T @ bending) + 1e-10 * np.eye(size)
    normal = products.reshape(size, size)
    # Plain elimination, which a positive definite system allows. LAPACK would leave its threads spinning on our cores.
    system = np.column_stack([normal + normal.T + len(wanted) * prior, goal])
    for i in range(size):
        row = system[i] / system[i, i]
        system -= np.outer(system[:, i], row)
        system[i] = row
    return np.asarray(system[:, -1], np.float64)


def _between_knots(values: Floats, span: tuple[float, float]) -> tuple[NDArray[np.intp], Doubles]:
    position = np.clip((values.astype(np.float64) - span[0]) / (span[1] - span[0]), 0, 1) * CURVE_SEGMENTS
    below = np.minimum(position.astype(np.intp), CURVE_SEGMENTS - 1)
    return below, position - below
