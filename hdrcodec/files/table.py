"""File formats by extension. Extensions choose only what is written; what is read is known by its content."""

from pathlib import PurePath

from hdrcodec.core.errors import OptionError

EXTENSIONS = {
    "jpeg": (".jpg", ".jpeg", ".jpe", ".jfif"),
    "tiff": (".tif", ".tiff"),
    "exr": (".exr",),
    "radiance": (".hdr", ".pic", ".rgbe"),
    "pfm": (".pfm",),
    "png": (".png",),
    "avif": (".avif",),
    "heic": (".heic", ".heif"),
}


def format_of(name: str | None) -> str:
    suffix = PurePath(name or "").suffix.lower()
    for format, suffixes in EXTENSIONS.items():
        if suffix in suffixes:
            return format
    choices = ", ".join(suffixes[0] for suffixes in EXTENSIONS.values())
    raise OptionError(f"{name}: the extension must be one of {choices}" if name else "a stream needs `format=`")
