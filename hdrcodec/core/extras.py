"""Optional dependencies."""

from importlib import import_module
from typing import Any

from hdrcodec.core.errors import HdrCodecError

_PACKAGES = {
    "heif": "pillow-heif",
    "dicom": "pydicom",
    "raw": "rawpy",
    "video": "av",
    "merge": "opencv-python-headless",
}
_MODULES = {"heif": "pillow_heif", "merge": "cv2"}  # where they differ


def import_extra(extra: str, purpose: str) -> Any:
    package = _PACKAGES[extra]
    try:
        return import_module(_MODULES.get(extra, package))
    except ImportError as error:
        raise HdrCodecError(f"{purpose} needs the `{extra}` extra: pip install {package}") from error
