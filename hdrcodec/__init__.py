"""High-dynamic-range images in ordinary 8-bit JPEG and TIFF files."""

from hdrcodec.api import decode, edit, encode, gain_map, info, read, tonemap, write
from hdrcodec.batches import batch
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
    "batch",
    "decode",
    "edit",
    "encode",
    "gain_map",
    "info",
    "read",
    "register",
    "tonemap",
    "write",
]
