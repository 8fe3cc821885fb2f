"""What the compact look's subbands gain over its tone curve alone, in a JPEG and in a TIFF."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar
from unittest import mock

import numpy as np
from common import arguments, compare, mean_and_least, photos, table
from rates import QUALITIES, byte_ratio, curve, round_trip

from hdrcodec.core.arrays import Floats
from hdrcodec.methods.base.styles import MEASUREMENT, PHOTOGRAPH, Style
from hdrcodec.methods.compand import encoder

T = TypeVar("T")
compact = partial(round_trip, look="compact", screen=False)


def by_curve_alone(work: Callable[..., T], *inputs: Any) -> T:
    """With gamma 1 and every weight 1, every gain is 1 and the pyramid gives back its input."""

    def flat(style: Style) -> Style:
        return replace(style, gamma=1.0, coarse_weight=1.0, low_pass_weight=1.0)

    with mock.patch.multiple(encoder, PHOTOGRAPH=flat(PHOTOGRAPH), MEASUREMENT=flat(MEASUREMENT)):
        return work(*inputs)


def colour_tiff(pixels: Floats) -> tuple[float, float]:
    """Bits per pixel, and PU21-PSNR."""
    data, back = compact(pixels, container="tiff")
    return 8 * len(data) / pixels[..., 0].size, compare(pixels, back).pu21_psnr


def plane_tiff(pixels: Floats) -> tuple[float, float]:
    """Bits per pixel, and the PSNR of the logarithm, whose range is the peak. The plane is the brightest channel."""
    brightest = pixels.max(axis=2)
    floor = np.percentile(brightest[brightest > 0], 0.1)
    plane = brightest.clip(floor)
    data, back = compact(plane, container="tiff")
    error = np.log(back.clip(floor / 4) / plane, dtype=np.float64)
    return 8 * len(data) / plane.size, 10 * np.log10(np.log(plane.max() / floor) ** 2 / np.mean(error**2))


def change(ratios: Any) -> str:
    return f"{np.exp(np.log(ratios).mean()) - 1:+.1%} bytes"


scenes = [pixels for _, pixels in photos(arguments(__doc__).folder)]
# The extreme qualities are left out of one curve, so that the other spans it.
ratios = np.array(
    [
        byte_ratio(curve(pixels, compact, QUALITIES), by_curve_alone(curve, pixels, compact, QUALITIES[1:-1]))
        for pixels in scenes
    ]
)
spread = f"from {ratios.min() - 1:+.1%} to {ratios.max() - 1:+.1%}"
rows = [["JPEG, at equal PU21-PSNR", "", "", f"{change(ratios)} ({spread})"]]
for name, measure in (("TIFF, colour: PU21-PSNR", colour_tiff), ("TIFF, one plane: log PSNR", plane_tiff)):
    alone = np.transpose([by_curve_alone(measure, pixels) for pixels in scenes])
    full = np.transpose([measure(pixels) for pixels in scenes])
    cells = (f"{mean_and_least(scores, 1)} dB in {bits.mean():.1f} bits" for bits, scores in (alone, full))
    rows.append([name, *cells, f"{np.mean(full[1] - alone[1]):+.1f} dB, {change(full[0] / alone[0])}"])
table(["File", "Tone curve alone", "With subbands", "Change"], rows)
