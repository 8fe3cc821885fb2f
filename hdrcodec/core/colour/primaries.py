"""RGB primaries, and the matrices between them."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from hdrcodec.core.arrays import Doubles
from hdrcodec.core.errors import HdrCodecError, OptionError

Primaries: TypeAlias = str | tuple[float, ...]
"""A name from `NAMED`, or the CIE x and y of red, green, blue and white."""

_D65 = (0.3127, 0.3290)
_ACES_WHITE = (0.32168, 0.33767)
NAMED: dict[str, tuple[float, ...]] = {
    "rec709": (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, *_D65),
    "p3": (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, *_D65),
    "rec2020": (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, *_D65),
    "adobe-rgb": (0.64, 0.33, 0.21, 0.71, 0.15, 0.06, *_D65),
    "prophoto": (0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001, 0.3457, 0.3585),
    "aces": (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, *_ACES_WHITE),
    "acescg": (0.713, 0.293, 0.165, 0.830, 0.128, 0.044, *_ACES_WHITE),
    "xyz": (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3),
}
_SAME_WITHIN = 6e-4  # files round chromaticities to three or four places
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


def identify(primaries: str | Sequence[float] | Doubles) -> Primaries:
    """Checks primaries, and gives well-known ones their name."""
    if isinstance(primaries, str):
        if primaries not in NAMED:
            raise OptionError(f"unknown primaries {primaries!r}; choose from {', '.join(NAMED)}")
        return primaries
    with np.errstate(over="ignore"):
        numbers = tuple(np.ravel(primaries).astype(np.float32).tolist())  # as files hold them
    if len(numbers) != 8 or not all(abs(number) < 100 for number in numbers):
        raise HdrCodecError("primaries must be eight numbers: x and y of red, green, blue and white")
    for name, known in NAMED.items():
        if np.allclose(numbers, known, rtol=0, atol=_SAME_WITHIN):
            return name
    if (
        numbers[7] < 0.01
        or abs(np.linalg.det(_columns(numbers)[:, :3])) < 1e-4
        or np.linalg.cond(to_xyz(numbers)) > 1e4
        or (_BRADFORD @ _white(numbers)).min() < 0.01
    ):
        raise HdrCodecError(f"the chromaticities {' '.join(f'{n:g}' for n in numbers)} do not span a colour space")
    return numbers


def chromaticities(primaries: Primaries) -> tuple[float, ...]:
    return NAMED[primaries] if isinstance(primaries, str) else primaries


def to_xyz(primaries: Primaries) -> Doubles:
    corners = _columns(primaries)[:, :3]
    return np.asarray(corners * np.linalg.solve(corners, _white(primaries)), np.float64)


def adaptation(source_white: Doubles, target_white: Doubles) -> Doubles:
    """Bradford's transform between two whites, all in XYZ."""
    scales = (_BRADFORD @ target_white) / (_BRADFORD @ source_white)
    return np.asarray(np.linalg.solve(_BRADFORD, scales[:, None] * _BRADFORD), np.float64)


def conversion(source: Primaries, target: Primaries) -> Doubles:
    """The matrix from one RGB to another. White stays white, except in XYZ, which is absolute and is not adapted."""
    if source == target:
        return np.eye(3)
    adapt = np.eye(3) if "xyz" in (source, target) else adaptation(_white(source), _white(target))
    return np.asarray(np.linalg.solve(to_xyz(target), adapt @ to_xyz(source)), np.float64)


def luminance_weights(primaries: Primaries) -> Doubles:
    return np.asarray(to_xyz(primaries)[1], np.float64)


def _columns(primaries: Primaries) -> Doubles:
    x, y = np.reshape(chromaticities(primaries), (4, 2)).T
    return np.array([x, y, 1 - x - y])


def _white(primaries: Primaries) -> Doubles:
    white = _columns(primaries)[:, 3]
    return np.asarray(white / white[1], np.float64)
