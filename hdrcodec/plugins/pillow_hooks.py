"""Hooks into Pillow's `open`, `save` and operations. They do as little as they can for a picture that has no HDR."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, partial, wraps
from importlib import import_module
from inspect import signature
from typing import IO, Any

from PIL import Image, ImageFile

from hdrcodec.files.signatures import (
    ICC,
    IDENTIFIER,
    ISO,
    JPEG_MAGIC,
    MPF,
    PILLOW_KEY,
    PNG_MAGIC,
    PROFILE_TAG_START,
    STANDARD_MAP,
    TIFF_MAGICS,
    XMP,
    is_webp,
)
from hdrcodec.files.sniff import carries_hdr, is_pq_or_hlg_heif

PLUGIN_ID = "HDRCODEC"
_MAGICS = (JPEG_MAGIC, PNG_MAGIC, *TIFF_MAGICS)
_HINTS = (IDENTIFIER, ISO, MPF)
# `rotate`, `Image.composite`, `ImageOps` and `ImageEnhance` are built on these.
_METHODS = ("copy", "convert", "transpose", "crop", "resize", "reduce", "transform", "putalpha", "filter", "point")
_is_inside_pillow = ContextVar("is_inside_pillow", default=False)  # what one operation does with others is no step
_results: ContextVar[list[Image.Image] | None] = ContextVar("results", default=None)
_signature = cache(signature)


def install() -> None:
    if PLUGIN_ID not in Image.OPEN:
        Image.register_open(PLUGIN_ID, _open, _accept)
        Image.ID.remove(PLUGIN_ID)
        Image.ID.insert(0, PLUGIN_ID)
        _wrap_save()
        _wrap_operations()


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
    if not (carries_hdr(stream) or is_pq_or_hlg_heif(stream)):
        raise SyntaxError("no HDR data")  # Pillow's signal to try its next opener
    from hdrcodec.plugins.pillow_open import open_hdr_file

    return open_hdr_file(stream, filename)


def _announces_hdr(payload: bytes) -> bool:
    if payload.startswith(XMP):
        return STANDARD_MAP in payload
    return payload.startswith(ICC) and PROFILE_TAG_START in payload


def _wrap_save() -> None:
    """A save handler would not do: Pillow empties the target before calling it, so a failure would destroy it."""
    plain_save: Callable[..., None] = Image.Image.save

    @wraps(plain_save)
    def save(self: Image.Image, fp: Any, format: str | None = None, **params: Any) -> None:
        if "hdr" not in params and (PILLOW_KEY not in self.info or _is_inside_pillow.get()):
            return plain_save(self, fp, format, **params)
        from hdrcodec.plugins.pillow_save import keywords_without_tag, save_with_hdr

        with _inside_pillow():
            if not save_with_hdr(self, fp, format, params):
                plain_save(
                    self, fp, format, **keywords_without_tag(self, fp, format, params) if "hdr" in params else params
                )
        return None

    Image.Image.save = save  # type: ignore[method-assign]


def _wrap_operations() -> None:
    for name in _METHODS:
        setattr(Image.Image, name, _recorded_method(getattr(Image.Image, name)))
    Image.Image.__copy__ = Image.Image.copy
    Image.Image.thumbnail = _recorded_thumbnail(Image.Image.thumbnail)  # type: ignore[method-assign]
    owners: list[tuple[object, str]] = [(Image.Image, "paste"), (Image, "alpha_composite"), (Image, "blend")]
    with suppress(ImportError):
        owners.append((import_module("PIL.ImageCms").ImageCmsTransform, "apply"))
    for owner, name in owners:
        setattr(owner, name, _recorded_function(getattr(owner, name)))


def _recorded_method(plain: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(plain)
    def method(self: Image.Image, *args: Any, **keywords: Any) -> Any:
        if PILLOW_KEY in self.info:
            return _record(plain, (self, *args), keywords)
        return plain(self, *args, **keywords)

    return method


def _recorded_function(plain: Callable[..., Any]) -> Callable[..., Any]:
    """For an operation in which any of several pictures may bring the HDR."""

    @wraps(plain)
    def function(*args: Any, **keywords: Any) -> Any:
        for value in (*args, *keywords.values()) if keywords else args:
            if isinstance(value, Image.Image) and PILLOW_KEY in value.info:
                return _record(plain, args, keywords)
        return plain(*args, **keywords)

    return function


def _recorded_thumbnail(plain: Callable[..., None]) -> Callable[..., None]:
    """`thumbnail` takes the pixels of a resized copy, so it must take that copy's history too."""

    @wraps(plain)
    def thumbnail(self: Image.Image, *args: Any, **keywords: Any) -> None:
        if PILLOW_KEY not in self.info:
            return plain(self, *args, **keywords)
        token = _results.set(copies := list[Image.Image]())
        try:
            plain(self, *args, **keywords)
        finally:
            _results.reset(token)
        if copies:
            self.info = {**self.info, PILLOW_KEY: copies[-1].info[PILLOW_KEY]}
        return None

    return thumbnail


def _record(plain: Callable[..., Any], args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    if _is_inside_pillow.get():
        return plain(*args, **keywords)
    from hdrcodec.plugins.pillow_recording import record

    arguments = _signature(plain).bind(*args, **keywords)
    arguments.apply_defaults()
    with _inside_pillow():
        result = record(plain.__name__, partial(plain, *args, **keywords), dict(arguments.arguments))
    if (results := _results.get()) is not None:
        results.append(result)
    return result


@contextmanager
def _inside_pillow() -> Iterator[None]:
    token = _is_inside_pillow.set(True)
    try:
        yield
    finally:
        _is_inside_pillow.reset(token)
