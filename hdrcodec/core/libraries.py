"""Calls into libraries that may be absent, or that a damaged file can crash."""

import io
import os
import sys
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.errors import HdrCodecError

_PACKAGES = {
    "heif": "pillow-heif",
    "dicom": "pydicom",
    "raw": "rawpy",
    "video": "av",
    "merge": "opencv-python-headless",
}
_MODULES = {"heif": "pillow_heif", "merge": "cv2"}  # where they differ
_PROGRAM = """
import io, json, os, sys
out, (sys.path[:], codec, options) = os.fdopen(os.dup(1), "wb"), json.loads(sys.argv[1])
os.dup2(2, 1)
import imagecodecs, numpy
numpy.save(result := io.BytesIO(), getattr(imagecodecs, codec + "_decode")(sys.stdin.buffer.read(), **options))
with out:
    out.write(result.getbuffer())
"""
_MOST_SECONDS = 300


def import_extra(extra: str, purpose: str) -> Any:
    package = _PACKAGES[extra]
    try:
        return import_module(_MODULES.get(extra, package))
    except ImportError as error:
        raise HdrCodecError(f"{purpose} needs the `{extra}` extra: pip install {package}") from error


def decoded_in_isolation(what: str, codec: str, data: bytes, **options: Any) -> NDArray[Any]:
    """Runs an imagecodecs decoder in a child process, so that a crash there is only an error here."""
    import json
    import subprocess

    command = [sys.executable, "-P", "-c", _PROGRAM, json.dumps([list(map(str, sys.path)), codec, options])]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    try:
        result = subprocess.run(
            command, input=data, capture_output=True, check=True, timeout=_MOST_SECONDS, env=environment
        )
    except subprocess.SubprocessError as error:
        raise HdrCodecError(f"{what} is damaged or truncated") from error
    except OSError as error:
        raise HdrCodecError(f"the decoder for {what} cannot be started: {error.strerror}") from error
    return np.asarray(np.load(io.BytesIO(result.stdout)))
