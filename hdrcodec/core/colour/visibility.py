"""PU21 (Mantiuk and Azimi 2021): a scale on which equal errors are about equally visible."""

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.kernels.pointwise import look_up

PU21_NITS = (0.005, 10_000.0)
_P = (0.353487901, 0.3734658629, 8.277049286e-05, 0.9062562627, 0.09150303166, 0.9099517204, 596.3148142)


def pu21(nits: Doubles) -> Doubles:
    """The "banding with glare" variant. It is flat outside `PU21_NITS`."""
    y = np.clip(nits, *PU21_NITS) ** _P[3]
    return np.asarray(_P[6] * (((_P[0] + _P[1] * y) / (1 + _P[2] * y)) ** _P[4] - _P[5]), np.float64)


# The log domain's toe stands for 1 cd/m2. Past the table, the slope is held: there is no ceiling.
_LEVELS = np.linspace(0, 8, 33)
_SQUARED_SLOPES = (np.gradient(pu21(np.expm1(_LEVELS)), _LEVELS) ** 2).astype(np.float32)


def squared_visibility(log_planes: Floats) -> Floats:
    """Squared PU21 units per squared log unit."""
    return look_up(log_planes, _SQUARED_SLOPES, _LEVELS[0], _LEVELS[-1])
