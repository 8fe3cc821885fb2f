"""Describes a still image or a clip."""

from typing import Any

from hdrcodec import api
from hdrcodec.core import storage
from hdrcodec.files.marks import is_video


def info(source: storage.Source) -> dict[str, Any]:
    """A file's format, method, size and parameters, ready for `json.dumps`. No still image's pixels are decoded."""
    if is_video(storage.start_of(source)):
        from hdrcodec.video.reader import describe

        return describe(str(storage.name_of(source)))
    return api.still_info(source)
