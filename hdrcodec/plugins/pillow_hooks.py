"""Hooks into Pillow's `open` and `save`. They do as little as they can for a file that has no HDR data."""

from collections.abc import Callable
from functools import wraps
from typing import IO, Any

from PIL import Image, ImageFile

from hdrcodec.files.signatures import (
    ICC,
    IDENTIFIER,
    ISO,
    JPEG_MAGIC,
    MPF,
    PNG_MAGIC,
    PROFILE_TAG_START,
    STANDARD_MAP,
    TIFF_MAGICS,
    XMP,
    is_webp,
)
from hdrcodec.files.sniff import carries_hdr

PLUGIN_ID = "HDRCODEC"
_INFO_KEY = "hdrcodec"  # an `info` key, which Pillow hands on to edited copies
_MAGICS = (JPEG_MAGIC, PNG_MAGIC, *TIFF_MAGICS)
_HINTS = (IDENTIFIER, ISO, MPF)


def install() -> None:
    if PLUGIN_ID not in Image.OPEN:
        Image.register_open(PLUGIN_ID, _open, _accept)
        Image.ID.remove(PLUGIN_ID)
        Image.ID.insert(0, PLUGIN_ID)
        _wrap_save()


def _accept(start: bytes) -> bool:
    return start.startswith(_MAGICS) or start[4:8] == b"ftyp" or is_webp(start)


def _open(stream: IO[bytes], filename: str | bytes) -> ImageFile.ImageFile:
    is_jpeg = stream.read(3) == JPEG_MAGIC
    stream.seek(0)
    if is_jpeg and (opener := Image.OPEN.get("JPEG")):
        # Pillow reads the segments anyway, so letting it go first spares a plain JPEG a second walk.
        plain: Any = opener[0](stream, filename)
        for _, payload in getattr(plain, "applist", ()):
            if payload.startswith(_HINTS) or _announces_hdr(payload):
                break
        else:
            return plain  # type: ignore[no-any-return]
        stream.seek(0)
    if not carries_hdr(stream):
        raise SyntaxError("no HDR data")  # Pillow's signal to try its next opener
    from hdrcodec.plugins.pillow_open import open_hdr_file

    image = open_hdr_file(stream, filename)
    image.info[_INFO_KEY] = True
    return image


def _announces_hdr(payload: bytes) -> bool:
    if payload.startswith(XMP):
        return STANDARD_MAP in payload
    return payload.startswith(ICC) and PROFILE_TAG_START in payload


def _wrap_save() -> None:
    """A save handler would not do: Pillow empties the target before calling it, so a failure would destroy it."""
    plain_save: Callable[..., None] = Image.Image.save

    @wraps(plain_save)
    def save(self: Image.Image, fp: Any, format: str | None = None, **params: Any) -> None:
        if "hdr" in params or _INFO_KEY in self.info:
            from hdrcodec.plugins.pillow_save import keywords_without_tag, save_with_hdr

            if save_with_hdr(self, fp, format, params):
                return
            if "hdr" in params:
                params = keywords_without_tag(self, fp, format, params)
        plain_save(self, fp, format, **params)

    Image.Image.save = save  # type: ignore[method-assign]
