"""What backward compatibility costs: bytes at equal PU21-PSNR beside 12-bit 4:4:4 PQ in AVIF."""

import imagecodecs
import numpy as np
from common import arguments, photos, table
from rates import QUALITIES, byte_ratio, curve, mean_and_worst, round_trip

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.transfer import pq_to_linear

LEVELS = (80, 87, 92)
LIGHT = pq_to_linear(np.linspace(0, 1, 4096))  # of each code


def avif(pixels: Floats, level: int) -> tuple[bytes, Floats]:
    codes = np.interp(pixels, LIGHT, np.arange(len(LIGHT))).round().astype(np.uint16)
    data = imagecodecs.avif_encode(codes, level, speed=6, bitspersample=12, pixelformat="yuv444")
    return data, LIGHT[imagecodecs.avif_decode(data)].astype(np.float32)


ratios = [
    byte_ratio(curve(pixels, round_trip, QUALITIES), curve(pixels, avif, LEVELS))
    for _, pixels in photos(arguments(__doc__).folder)
]
table(["Method", "Bytes / 12-bit AVIF"], [["`compand`", mean_and_worst(ratios)]])
