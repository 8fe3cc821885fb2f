"""What writers share: fitting an image to what a format can hold, and saying what is lost."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.image import HdrImage, has_transparency
from hdrcodec.core.kernels.halves import narrow
from hdrcodec.core.planes import channel_ranges
from hdrcodec.core.rows import ArrayRows
from hdrcodec.core.threads import over_strips

SAMPLE_TYPES = ("float32", "float16", "uint16")


def as_stored_floats(pixels: Floats, sample_type: str | None) -> NDArray[Any]:
    """In float32, unless float16 is asked for."""
    if sample_type != "float16":
        return pixels
    stored = np.empty(pixels.shape, np.float16)
    losses = over_strips(lambda top, bottom: narrow(pixels[top:bottom], stored[top:bottom]), *pixels.shape[:2])
    if any(each.overflowed for each in losses):
        raise HdrCodecError("the image has values beyond 65504, which float16 cannot hold; --sample-type float32 can")
    warn_of_zeros(sum(each.vanished for each in losses), "float16")
    return stored


def fits_half(samples: Floats) -> bool:
    def fits(rows: Floats) -> bool:
        return not narrow(rows, np.empty(rows.shape, np.float16)).changed

    return fits(samples[:: len(samples) // 16 + 1]) and all(
        over_strips(lambda a, b: fits(samples[a:b]), *samples.shape[:2])
    )


def warn_of_zeros(count: int, sample_type: str) -> None:
    if count:
        warn(f"{count} values are too small for {sample_type}, and became 0")


def without_negatives(pixels: Floats, format: str) -> Floats:
    """For finite pixels."""
    if channel_ranges(ArrayRows(pixels))[0].min() >= 0:
        return pixels
    warn(f"{format} holds no negative values; {np.count_nonzero(pixels < 0)} became 0")
    return np.maximum(pixels, 0)


def warn_of_alpha(image: HdrImage, format: str) -> None:
    if has_transparency(image):
        warn(f"{format} has no alpha channel, so it was dropped; AVIF, TIFF and EXR keep it")


def integer_alpha(image: HdrImage, dtype: type[np.integer[Any]]) -> NDArray[Any] | None:
    if image.alpha is None:
        return None
    if outside := int(image.alpha.size - ((image.alpha >= 0) & (image.alpha <= 1)).sum()):
        warn(f"{outside} alpha values lay outside 0 to 1, and were clipped")
    return np.asarray(np.rint(np.nan_to_num(image.alpha).clip(0, 1) * np.iinfo(dtype).max), dtype)


def with_integer_alpha(colour: NDArray[Any], image: HdrImage, bits: int) -> NDArray[Any]:
    """Codes of so many bits, with the image's alpha as a further channel if it has any."""
    alpha = integer_alpha(image, np.uint16)
    if alpha is None:
        return np.ascontiguousarray(colour)
    return np.dstack([colour, np.rint(alpha * np.float32((2**bits - 1) / 65535)).astype(colour.dtype)])
