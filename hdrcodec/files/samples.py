"""What writers share: fitting an image to what a format can hold, and saying what is lost."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.image import HdrImage, has_transparency


def as_float(pixels: Floats, sample_type: str) -> NDArray[Any]:
    with np.errstate(over="ignore", invalid="ignore"):
        stored = pixels.astype(sample_type, copy=False)
    if stored is not pixels:
        if (np.isinf(stored) & np.isfinite(pixels)).any():
            raise HdrCodecError(
                "the image has values beyond 65504, which float16 cannot hold; --sample-type float32 can"
            )
        warn_of_zeros(stored, pixels, sample_type)
    return stored


def fits_half(samples: Floats) -> bool:
    with np.errstate(over="ignore", invalid="ignore"):
        return all(
            np.array_equal(part, part.astype(np.float16), equal_nan=True) for part in np.array_split(samples, 64)
        )


def warn_of_zeros(stored: NDArray[Any], pixels: Floats, sample_type: str) -> None:
    if lost := int(((stored == 0) & (pixels != 0)).sum()):
        warn(f"{lost} values are too small for {sample_type}, and became 0")


def without_negatives(pixels: Floats, format: str) -> Floats:
    if negatives := int((pixels < 0).sum()):
        warn(f"{format} holds no negative values; {negatives} became 0")
        return np.maximum(pixels, 0)
    return pixels


def warn_of_alpha(image: HdrImage, format: str) -> None:
    if has_transparency(image):
        warn(f"{format} has no alpha channel, so it was dropped; TIFF and EXR keep it")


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
