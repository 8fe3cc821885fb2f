"""Transfer functions between linear light and signals from 0 to 1."""

import numpy as np
from numpy.typing import ArrayLike

from hdrcodec.arrays import Doubles


def srgb_to_linear(signal: ArrayLike) -> Doubles:
    """Continued above 1, and as a straight line below 0."""
    signal = np.asarray(signal, np.float64)
    curved = ((np.maximum(signal, 0) + 0.055) / 1.055) ** 2.4
    return np.asarray(np.where(signal <= 0.04045, signal / 12.92, curved), np.float64)


def linear_to_srgb(light: ArrayLike) -> Doubles:
    light = np.asarray(light, np.float64)
    curved = 1.055 * np.maximum(light, 0) ** (1 / 2.4) - 0.055
    return np.asarray(np.where(light <= 0.0031308, light * 12.92, curved), np.float64)
