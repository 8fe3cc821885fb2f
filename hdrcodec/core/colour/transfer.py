"""Transfer functions between linear light and signals from 0 to 1."""

import numpy as np
from numpy.typing import ArrayLike

from hdrcodec.core.arrays import Doubles, Floats

SDR_WHITE_NITS = 203.0
PQ_PEAK, HLG_PEAK = 10_000 / SDR_WHITE_NITS, 1000 / SDR_WHITE_NITS
_M1, _M2, _C1, _C2, _C3 = 2610 / 16384, 2523 / 32, 3424 / 4096, 2413 / 128, 2392 / 128


def srgb_to_linear(signal: ArrayLike) -> Doubles:
    """Continued above 1, and as a straight line below 0."""
    signal = np.asarray(signal, np.float64)
    curved = ((np.maximum(signal, 0) + 0.055) / 1.055) ** 2.4
    return np.asarray(np.where(signal <= 0.04045, signal / 12.92, curved), np.float64)


def linear_to_srgb(light: ArrayLike) -> Doubles:
    light = np.asarray(light, np.float64)
    curved = 1.055 * np.maximum(light, 0) ** (1 / 2.4) - 0.055
    return np.asarray(np.where(light <= 0.0031308, light * 12.92, curved), np.float64)


def pq_to_linear(signal: ArrayLike) -> Doubles:
    """SMPTE ST 2084, with 1.0 as SDR white."""
    root = np.clip(np.asarray(signal, np.float64), 0, 1) ** (1 / _M2)
    return np.asarray(PQ_PEAK * (np.maximum(root - _C1, 0) / (_C2 - _C3 * root)) ** (1 / _M1), np.float64)


def linear_to_pq(light: ArrayLike) -> Doubles:
    root = np.clip(np.asarray(light, np.float64) / PQ_PEAK, 0, 1) ** _M1
    return np.asarray(((_C1 + _C2 * root) / (1 + _C3 * root)) ** _M2, np.float64)


def hlg_to_scene(signal: ArrayLike) -> Doubles:
    """BT.2100's inverse camera curve. It goes on above 1, where narrow-range video has its super-whites."""
    signal = np.clip(np.asarray(signal, np.float64), 0, 2)
    bright = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return np.asarray(np.where(signal <= 0.5, signal**2 / 3, bright), np.float64)


def hlg_display_gain(scene_luminance: Floats) -> Floats:
    """From scene light to the 1,000 cd/m2 reference display, on which a 75% signal is SDR white."""
    return np.asarray(np.maximum(scene_luminance, 0) ** np.float32(0.2) * np.float32(HLG_PEAK), np.float32)


def linear_to_hlg(light: Floats, weights: Doubles) -> Doubles:
    """The signal for light on the 1,000 cd/m2 reference display, given the luminance `weights`. It may pass 1."""
    shown = light / np.float64(HLG_PEAK)
    scene = shown * np.maximum(np.einsum("...c,c->...", shown, weights), 1e-30)[..., None] ** (-0.2 / 1.2)
    bright = 0.17883277 * np.log(np.maximum(12 * scene - 0.28466892, 1e-9)) + 0.55991073
    return np.asarray(np.where(scene <= 1 / 12, np.sqrt(3 * scene), bright), np.float64)
