"""8 bits to 3 and back, beside plain 3-bit rounding: PSNR over the picture, in its smoothest third, and blurred."""

import numpy as np
from common import LUMINANCE, arguments, photos, sdr_picture, table
from scipy import ndimage

import hdrcodec

options = arguments(__doc__, bits=3)
step = 255 / (2**options.bits - 1)
WAYS = {
    "plain rounding": lambda codes: np.round(np.round(codes / step) * step),
    **{
        bank: lambda codes, bank=bank: (
            hdrcodec.decode(hdrcodec.encode(codes, container="tiff", bits=options.bits, bank=bank)).pixels
        )
        for bank in ("tent", "haar-decimated")
    },
}
scores = {name: [] for name in WAYS}
for _, pixels in photos(options.folder):
    codes = np.uint8(sdr_picture(pixels, "local") @ LUMINANCE + 0.5)
    roughness = ndimage.uniform_filter(ndimage.gaussian_gradient_magnitude(codes.astype(float), 1), 9)
    smooth = roughness <= np.percentile(roughness, 33)
    for name, way in WAYS.items():
        error = way(codes) - codes.astype(float)
        parts = error, error[smooth], ndimage.gaussian_filter(error, 2)[smooth]  # a contour survives a blur
        scores[name].append([10 * np.log10(255**2 / np.mean(part**2)) for part in parts])
table(
    ["Way", "Whole picture", "Smooth regions", "Smooth regions, blurred"],
    [[n, *(f"{s:.1f} dB" for s in np.mean(scores[n], axis=0))] for n in WAYS],
)
