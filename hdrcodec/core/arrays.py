"""Names for the arrays that pass between layers."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float32]
Doubles: TypeAlias = NDArray[np.float64]
FineCodes: TypeAlias = NDArray[np.uint16]  # 12-bit output of a JPEG: 8-bit codes with four fractional bits
Bytes: TypeAlias = NDArray[np.uint8]


Strips: TypeAlias = Callable[[int, int], Floats]
"""A function from a strip's top and bottom rows to its planes, channels x rows x width."""
