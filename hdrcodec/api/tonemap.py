"""`tonemap`."""

from typing import Any

from numpy.typing import ArrayLike, NDArray

from hdrcodec.core.errors import naming
from hdrcodec.core.image import HdrImage, as_image
from hdrcodec.tonemapping import operators


def tonemap(image: HdrImage | ArrayLike, operator: str = "subband", **parameters: Any) -> NDArray[Any]:
    """An sRGB picture of the image, as uint8, by the "subband", "adaptive" or "multiscale" operator."""
    with naming(None):
        return operators.apply(operators.configure(operator, parameters), as_image(image))
