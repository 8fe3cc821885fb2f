"""Writes a tone mapper's output as an ordinary picture."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.colour.icc_writer import write_profile
from hdrcodec.core.errors import blaming
from hdrcodec.files.tiff import pages as tiff

PICTURE_FORMATS = ("jpeg", "png", "tiff")
_JPEG_QUALITY = 92


def write_picture(codes: NDArray[Any], format: str) -> bytes:
    """sRGB. 12-bit codes stay on their own scale in a 16-bit file."""
    import imagecodecs
    from PIL import Image

    if format == "tiff":
        tags = {tiff.ICC_TAG: write_profile("rec709") if codes.ndim == 3 else None}
        return tiff.write(np.atleast_3d(codes), None, tags, None)
    if format == "png":
        return bytes(imagecodecs.png_encode(codes))
    out = io.BytesIO()
    with blaming("the picture cannot be written as JPEG"):
        Image.fromarray(codes).save(out, "JPEG", quality=_JPEG_QUALITY, subsampling=0, optimize=False)
    return out.getvalue()
