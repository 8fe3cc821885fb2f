"""The tone-mapped image quality index.

Yeganeh and Wang, "Objective quality assessment of tone-mapped images", IEEE Transactions on Image Processing 22(2),
657-667, 2013.
"""

import numpy as np
from common import LUMINANCE
from scipy import ndimage, special

from hdrcodec.core.arrays import Bytes, Doubles, Floats

SCALE_WEIGHTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)  # finest first
FINEST_FREQUENCY = 16  # cycles a degree
WINDOW = 11  # pixels
SCENE_RANGE = 2.0**32 - 1
# What the paper fitted to natural pictures: a Gaussian for the mean code, and a beta density for the contrast.
USUAL_MEAN, MEAN_DEVIATION = 115.94, 27.99
CONTRAST_UNIT, ALPHA, BETA = 64.29, 4.4, 10.1


def tmqi(scene: Floats, picture: Bytes) -> float:
    """From 0 to 1, for linear RGB and an 8-bit RGB picture of it, of at least 176 pixels each way."""
    light, codes = (image.astype(np.float64) @ LUMINANCE for image in (scene, picture))
    light = np.interp(light, (light.min(), light.max()), (0, SCENE_RANGE))
    pair, fidelities = np.stack([light, codes]), []
    for octave in range(len(SCALE_WEIGHTS)):
        fidelities.append(structural_fidelity(pair, FINEST_FREQUENCY / 2**octave))
        pair = tiles(pair, 2).mean(axis=(-3, -1))
    fidelity, share = np.prod(np.maximum(fidelities, 0) ** SCALE_WEIGHTS), 0.8012
    return float(share * fidelity**0.3046 + (1 - share) * naturalness(codes) ** 0.7088)


def structural_fidelity(pair: Doubles, frequency: float) -> float:
    """How far the two planes agree, at one scale, on where contrast is visible and on its pattern."""
    means = windowed(pair)
    deviations = np.sqrt((windowed(pair * pair) - means * means).clip(0))
    covariance = windowed(pair.prod(axis=0)) - means.prod(axis=0)
    visible = special.ndtr(3 * (deviations / least_visible(frequency) - 1))
    strength = (2 * visible.prod(axis=0) + 0.01) / (np.square(visible).sum(axis=0) + 0.01)
    return float(np.mean(strength * (covariance + 10) / (deviations.prod(axis=0) + 10)))


def least_visible(frequency: float) -> float:
    """The standard deviation about mid-grey that is seen half of the time, by Mannos and Sakrison's sensitivity."""
    scaled = 0.114 * frequency
    return 128 / (1.4 * 100 * 2.6 * (0.0192 + scaled) * np.exp(-(scaled**1.1)))


def naturalness(codes: Doubles) -> float:
    """The two densities, each over its peak. Tiles that overhang the edge are left out."""
    contrast = min(tiles(codes, WINDOW).std(axis=(-3, -1)).mean() / CONTRAST_UNIT, 1)
    mode = (ALPHA - 1) / (ALPHA + BETA - 2)
    of_contrast = (contrast / mode) ** (ALPHA - 1) * ((1 - contrast) / (1 - mode)) ** (BETA - 1)
    return float(of_contrast / np.exp((codes.mean() - USUAL_MEAN) ** 2 / (2 * MEAN_DEVIATION**2)))


def windowed(planes: Doubles) -> Doubles:
    """Gaussian means, wherever the whole window fits."""
    reach = WINDOW // 2
    return ndimage.gaussian_filter(planes, 1.5, radius=reach, axes=(-2, -1))[..., reach:-reach, reach:-reach]


def tiles(planes: Doubles, side: int) -> Doubles:
    down, across = (length // side for length in planes.shape[-2:])
    return planes[..., : down * side, : across * side].reshape(*planes.shape[:-2], down, side, across, side)
