"""The table of formats. Extensions choose only what is written; what is read is known by its content."""

from collections.abc import Iterable
from importlib import import_module
from pathlib import PurePath
from typing import TYPE_CHECKING

from hdrcodec.core.errors import HdrCodecError, OptionError
from hdrcodec.core.frozen import frozen

if TYPE_CHECKING:
    from hdrcodec.files.handler import Container, Handler

_TITLES = {"radiance": "Radiance", "jxl": "JPEG XL", "jxr": "JPEG XR", "webp": "WebP"}


@frozen
class Format:
    name: str
    extensions: tuple[str, ...]
    home: str  # the module below `files` that has the handler, and the handler's name
    is_container: bool = False  # it can carry a base and a method's data

    @property
    def handler(self) -> "Handler":
        """It is imported on first use, so that registering the plugins loads no codec."""
        module, _, name = self.home.partition(":")
        handler: Handler = getattr(import_module(f"hdrcodec.files.{module}"), name)
        return handler

    @property
    def title(self) -> str:
        return _TITLES.get(self.name, self.name.upper())

    @property
    def is_writable(self) -> bool:
        return self.is_container or self.handler.write is not None


_RAW_NAMES = "dng 3fr arw cr2 cr3 crw dcr erf fff iiq kdc mef mos mrw nef nrw orf pef raf raw rw2 rwl sr2 srf srw x3f"
# Files are recognised in this order. DICOM and raw files come before TIFF, because they can pass for one.
FORMATS = {
    format.name: format
    for format in (
        Format("dicom", (".dcm",), "dicom:DICOM"),
        Format("jpeg", (".jpg", ".jpeg", ".jpe", ".jfif"), "jpeg.format:JPEG", is_container=True),
        Format("raw", tuple(f".{name}" for name in _RAW_NAMES.split()), "raw.format:RAW"),
        Format("tiff", (".tif", ".tiff"), "tiff.format:TIFF", is_container=True),
        Format("exr", (".exr",), "exr.format:EXR"),
        Format("radiance", (".hdr", ".pic", ".rgbe"), "radiance.format:RADIANCE"),
        Format("pfm", (".pfm",), "pfm:PFM"),
        Format("png", (".png",), "png.format:PNG"),
        Format("webp", (".webp",), "webp:WEBP"),
        Format("avif", (".avif",), "heif.format:AVIF", is_container=True),
        Format("heic", (".heic", ".heif", ".hif"), "heif.format:HEIC", is_container=True),
        Format("jxl", (".jxl",), "jxl.format:JXL"),
        Format("jxr", (".jxr", ".wdp", ".hdp"), "jxr:JXR"),
        Format("video", (), "video.format:VIDEO"),
    )
}
CONTAINERS = tuple(name for name, format in FORMATS.items() if format.is_container)
STILL_EXTENSIONS = frozenset(suffix for format in FORMATS.values() for suffix in format.extensions)


def container_named(name: str) -> "Container":
    container = FORMATS[name].handler.container
    assert container is not None
    return container


def recognise(data: bytes) -> Format:
    for format in FORMATS.values():
        if format.handler.recognises(data):
            return format
    if len(data) < 4:
        raise HdrCodecError("the file is truncated" if data else "the file is empty")
    for format in FORMATS.values():
        if format.handler.guesses and format.handler.guesses(data):
            return format
    raise HdrCodecError("not a file type that hdrcodec reads")


def writable_formats() -> dict[str, Format]:
    return {name: format for name, format in FORMATS.items() if format.is_writable}


def extensions_of(formats: Iterable[Format]) -> str:
    """The usual extension of each, listed for a message."""
    *most, last = (format.extensions[0] for format in formats)
    return f"{', '.join(most)} or {last}" if most else last


def format_named(name: str | None) -> str | None:
    """The writable format that has this name's extension."""
    suffix = PurePath(name or "").suffix.lower()
    return next((each.name for each in FORMATS.values() if suffix in each.extensions and each.is_writable), None)


def format_of(name: str | None) -> str:
    """The format in which to write a file of this name."""
    if format := format_named(name):
        return format
    choices = ", ".join(format.extensions[0] for format in writable_formats().values())
    raise OptionError(f"{name}: the extension must be one of {choices}" if name else "a stream needs `format=`")
