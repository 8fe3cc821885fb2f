"""Each method at default quality: on its own base, on a supplied JPEG, and its memory at 12 megapixels (Linux)."""

import io
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import added_memory, arguments, compare, enlarged, jpeg, mean_and_least, photos, sdr_picture, table
from PIL import Image
from rates import round_trip
from tmqi import tmqi

from hdrcodec.core.arrays import Floats


def peak_bytes_a_pixel(pixels: Floats, method: str) -> float:
    """What encoding and then decoding add to a fresh process that holds the input."""
    large = enlarged(pixels, 3000, 4000)
    return added_memory(round_trip, large, method=method)[1] / large[..., 0].size


def own_base(scenes: list[Floats], method: str) -> list[str]:
    figures = []
    for pixels in scenes:
        data, back = round_trip(pixels, method=method)
        result, base = compare(pixels, back), np.asarray(Image.open(io.BytesIO(data)).convert("RGB"))
        figures.append([8 * len(data) / pixels[..., 0].size, result.pu21_psnr, result.light_error, tmqi(pixels, base)])
    bits, scores, light, looks = np.transpose(figures)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        peak = pool.submit(peak_bytes_a_pixel, scenes[0], method).result()
    return [
        f"`{method}`",
        f"{bits.mean():.1f}",
        f"{mean_and_least(scores, 1)} dB",
        f"{light.max():.1%}",
        mean_and_least(looks, 2),
        f"{peak:.0f}",
    ]


def supplied_base(scenes: list[Floats], method: str) -> list[str]:
    figures = []
    for pixels in scenes:
        supplied = jpeg(sdr_picture(pixels, "local"))
        data, back = round_trip(pixels, method=method, sdr=supplied)
        figures.append([len(data) / len(supplied) - 1, compare(pixels, back).pu21_psnr])
    added, scores = np.transpose(figures)
    return [f"`{method}`", f"{added.mean():.0%}", f"{mean_and_least(scores, 1)} dB"]


if __name__ == "__main__":
    scenes = [pixels for _, pixels in photos(arguments(__doc__).folder)]
    table(
        [
            "Method",
            "Bits per pixel",
            "PU21-PSNR: mean, least",
            "Light error: worst",
            "TMQI of the base: mean, least",
            "Peak bytes a pixel",
        ],
        [own_base(scenes, method) for method in ("compand", "sidecar", "gainmap")],
    )
    table(["Method", "Adds", "PU21-PSNR: mean, least"], [supplied_base(scenes, m) for m in ("sidecar", "gainmap")])
