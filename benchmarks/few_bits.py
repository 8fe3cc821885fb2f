"""8 bits to 3 and back, beside rounding and dithering: PSNR over the picture, in its smoothest third, and blurred."""

from collections.abc import Callable
from functools import partial

import numpy as np
from common import LUMINANCE, arguments, photos, sdr_picture, table
from rates import round_trip
from scipy import ndimage

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.kernels.filters import diffuse

BLURS = (0.4, 0.5, 0.6, 0.7, 0.85, 1.0)  # standard deviations, in pixels


def rounded(codes: Bytes, bits: int) -> Floats:
    step = np.float32(255 / (2**bits - 1))
    return np.round(np.round(codes / step) * step)


def dithered(codes: Bytes, bits: int) -> Floats:
    """The encoder's own error diffusion, with no companding."""
    plane = codes.astype(np.float32)
    diffuse(plane, 2**bits)
    return plane


def dithered_and_smoothed(codes: Bytes, bits: int) -> Floats:
    """The simplest decoder for dither: the Gaussian blur that suits this picture best."""
    plane = dithered(codes, bits)
    return min((ndimage.gaussian_filter(plane, blur) for blur in BLURS), key=lambda back: np.square(back - codes).sum())


def companded(codes: Bytes, bits: int, bank: str) -> Floats:
    return round_trip(codes, container="tiff", bits=bits, bank=bank)[1]


WAYS: dict[str, Callable[[Bytes, int], Floats]] = {
    "plain rounding": rounded,
    "plain dithering": dithered,
    "plain dithering, then smoothing": dithered_and_smoothed,
    **{f"`{bank}`": partial(companded, bank=bank) for bank in ("tent", "haar-decimated")},
}

options = arguments(__doc__, bits=3)
scores: dict[str, list[list[float]]] = {name: [] for name in WAYS}
for _, pixels in photos(options.folder):
    codes = np.uint8(sdr_picture(pixels, "local") @ LUMINANCE + 0.5)
    roughness = ndimage.uniform_filter(ndimage.gaussian_gradient_magnitude(codes.astype(float), 1), 9)
    smooth = roughness <= np.percentile(roughness, 33)
    for name, way in WAYS.items():
        error = way(codes, options.bits) - codes.astype(float)
        parts = error, error[smooth], ndimage.gaussian_filter(error, 2)[smooth]  # a contour survives a blur
        scores[name].append([10 * np.log10(255**2 / np.mean(part**2)) for part in parts])
table(
    ["Way", "Whole picture", "Smoothest third", "Smoothest third, blurred"],
    [[n, *(f"{s:.1f} dB" for s in np.mean(scores[n], axis=0))] for n in WAYS],
)
