"""The table of the papers' tone mappers."""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.errors import OptionError, check_choice
from hdrcodec.core.image import HdrImage, provenance_of, with_pixels
from hdrcodec.tonemapping.adaptive import Adaptive
from hdrcodec.tonemapping.multiscale import Multiscale
from hdrcodec.tonemapping.subband import Subband

OPERATORS: dict[str, type[Subband | Adaptive | Multiscale]] = {
    "subband": Subband,
    "adaptive": Adaptive,
    "multiscale": Multiscale,
}


def configure(operator: str, parameters: dict[str, Any]) -> Subband | Adaptive | Multiscale:
    check_choice("operator", operator, OPERATORS)
    known = [field.name for field in fields(OPERATORS[operator])]
    if unknown := [name for name in parameters if name not in known]:
        raise OptionError(f"the {operator} operator has no parameter {unknown[0]!r}; it has {', '.join(known)}")
    return OPERATORS[operator](**parameters)


def apply(operator: Subband | Adaptive | Multiscale, image: HdrImage) -> NDArray[Any]:
    codes = operator(_without_padding(image))
    return codes[..., 0] if codes.shape[2] == 1 else codes


def _without_padding(image: HdrImage) -> HdrImage:
    """Padding is shown as the scan's darkest value, so that it takes none of the range."""
    if (padding := provenance_of(image).padding) is None:
        return image
    is_padding = (image.pixels >= padding[0]) & (image.pixels <= padding[1])
    darkest = image.pixels.min(initial=image.pixels.max(), where=~is_padding)
    return with_pixels(image, pixels=np.where(is_padding, darkest, image.pixels))
