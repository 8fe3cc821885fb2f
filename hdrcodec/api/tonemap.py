"""Tone-maps an image to an SDR array or file."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike, NDArray

from hdrcodec.core.errors import OptionError, error_context
from hdrcodec.core.image import HdrImage, as_image, has_transparency, with_pixels
from hdrcodec.files.conforming import conformed, warn_of_unsupported, with_alpha
from hdrcodec.files.table import FORMATS
from hdrcodec.tonemapping import operators


def tonemap(image: HdrImage | ArrayLike, operator: str = "subband", **parameters: Any) -> NDArray[Any]:
    """An sRGB picture of the image, as uint8, by the "subband", "adaptive" or "multiscale" operator."""
    with error_context(None):
        return operators.apply(operators.configure(operator, parameters), as_image(image))


def tonemapped_file(
    image: HdrImage, format: str, operator: str, parameters: dict[str, Any], strip: bool | str
) -> bytes:
    """What `tonemap` gives, as a file, with the image's metadata and alpha."""
    write_picture = picture_writer(format, parameters)
    image = conformed(image, FORMATS[format], strip)
    if image.alpha is not None and not has_transparency(image):
        image = with_pixels(image, alpha=None)
    image = image if format == "jpeg" else with_alpha(image, premultiplied=False)
    data = write_picture(tonemap(image, operator, **parameters), image)
    warn_of_unsupported(image, data)
    return data


def picture_writer(format: str, parameters: dict[str, Any]) -> Callable[[NDArray[Any], HdrImage], bytes]:
    write_picture = FORMATS[format].handler.write_picture
    if write_picture is None or (format == "jpeg" and parameters.get("bits", 8) != 8):
        raise OptionError("`tonemap` writes .png, .tif or, at 8 bits, .jpg")
    return write_picture
