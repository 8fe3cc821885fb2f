"""The codecs that the required dependencies offer for a sidecar: bytes and time at equal error in the log domain."""

import time
from typing import Any

import imagecodecs as codecs
import numpy as np
from common import arguments, photos, sdr_picture, table
from numpy.typing import NDArray

from hdrcodec.core.arrays import Doubles
from hdrcodec.core.colour.logspace import TO_YCC
from hdrcodec.core.colour.transfer import srgb_to_linear
from hdrcodec.core.kernels.resample import box_reduce


def to_avif(codes: NDArray[Any], level: int) -> bytes:
    """With the colour transform done outside, as the codec does it."""
    green_first = np.uint16(np.round(codes @ TO_YCC[[2, 0, 1]].T + [2048, 0, 2048]).clip(0, 4095))
    return codecs.avif_encode(green_first, level, speed=9, bitspersample=12, pixelformat="yuv444", matrix=0)


def from_avif(data: bytes) -> Doubles:
    return (codecs.avif_decode(data) - [2048.0, 0, 2048]) @ np.linalg.inv(TO_YCC[[2, 0, 1]]).T


CANDIDATES = {  # an encoder of 12-bit RGB, its decoder, and settings from coarse to fine
    "12-bit AVIF": (to_avif, from_avif, (50, 70, 85, 93, 97)),
    "JPEG XL": (
        lambda codes, distance: codecs.jpegxl_encode(codes << 4, distance=distance, effort=5),
        lambda data: codecs.jpegxl_decode(data) / 16,
        (8, 3, 1, 0.3, 0.1),
    ),
    "JPEG 2000": (
        lambda codes, level: codecs.jpeg2k_encode(codes, level, bitspersample=12, reversible=False, mct=True),
        codecs.jpeg2k_decode,
        (35, 42, 48, 54, 60),
    ),
    "12-bit JPEG": (
        lambda codes, level: codecs.jpeg8_encode(codes, level, bitspersample=12, subsampling="444"),
        codecs.jpeg8_decode,
        (2, 5, 15, 50, 85),
    ),
}
ERROR = 0.03  # natural-log units

sizes, times = ({name: [] for name in CANDIDATES} for _ in range(2))
for _, pixels in photos(arguments(__doc__).folder):
    remainder = np.log1p(200 * pixels) - np.log1p(200 * srgb_to_linear(sdr_picture(pixels, "local") / 255))
    small = box_reduce(remainder.astype(np.float32), 2)
    codes = np.uint16(np.round((small - small.min()) * 256).clip(0, 4095))
    for name, (encode, decode, settings) in CANDIDATES.items():
        start = time.perf_counter()
        files = [encode(codes, setting) for setting in settings]
        times[name].append((time.perf_counter() - start) / len(files) / small[..., 0].size * 1e6)
        errors = [np.sqrt(np.mean((decode(data) - codes.astype(float)) ** 2)) / 256 for data in files]
        sizes[name].append(np.interp(-np.log(ERROR), -np.log(errors), np.log([len(data) for data in files])))
avif = np.mean(sizes["12-bit AVIF"])
table(
    ["Codec", "Bytes / AVIF", "Encoding, seconds a megapixel"],
    [[n, f"{np.exp(np.mean(sizes[n]) - avif):.2f}", f"{np.mean(times[n]):.2f}"] for n in CANDIDATES],
)
