"""Optional dependencies."""

from importlib import import_module
from typing import Any

from hdrcodec.core.errors import HdrCodecError

_PACKAGES = {"heif": "pillow-heif", "dicom": "pydicom", "raw": "rawpy", "video": "av"}


def import_extra(extra: str, purpose: str) -> Any:
    package = _PACKAGES[extra]
    try:
        return import_module(package.replace("-", "_"))
    except ImportError as error:
        raise HdrCodecError(f"{purpose} needs the `{extra}` extra: pip install {package}") from error
