"""High-dynamic-range images in ordinary 8-bit JPEG and TIFF files."""

from hdrcodec.api import decode, encode, info, read, tonemap, write
from hdrcodec.errors import HdrCodecError, HdrCodecWarning
from hdrcodec.image import HdrImage
from hdrcodec.limits import Limits
from hdrcodec.plugins import register

__version__ = "0.1.0"
__all__ = [
    "HdrCodecError",
    "HdrCodecWarning",
    "HdrImage",
    "Limits",
    "decode",
    "encode",
    "info",
    "read",
    "register",
    "tonemap",
    "write",
]
