"""High-dynamic-range images in ordinary 8-bit JPEG and TIFF files."""

from importlib import import_module
from typing import TYPE_CHECKING

from hdrcodec.core.errors import HdrCodecError, HdrCodecWarning
from hdrcodec.plugins import register

__version__ = "1.2.0"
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
    "merge",
    "read",
    "register",
    "tonemap",
    "write",
]

if TYPE_CHECKING:
    from hdrcodec.api.batches import batch
    from hdrcodec.api.editing import edit
    from hdrcodec.api.info import info
    from hdrcodec.api.merging import merge
    from hdrcodec.api.reading import decode, gain_map, read
    from hdrcodec.api.tonemap import tonemap
    from hdrcodec.api.writing import encode, write
    from hdrcodec.core.image import HdrImage
    from hdrcodec.core.limits import Limits
else:
    # The codec loads on first use, so that a program which only registers the plugins starts no slower.
    _HOMES = {
        **dict.fromkeys(("decode", "gain_map", "read"), "api.reading"),
        **dict.fromkeys(("encode", "write"), "api.writing"),
        "batch": "api.batches",
        "edit": "api.editing",
        "info": "api.info",
        "merge": "api.merging",
        "tonemap": "api.tonemap",
        "HdrImage": "core.image",
        "Limits": "core.limits",
    }

    def __getattr__(name: str) -> object:
        if name in ("camera", "video"):
            return import_module(f"hdrcodec.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'hdrcodec' has no attribute {name!r}")
        return getattr(import_module(f"hdrcodec.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
