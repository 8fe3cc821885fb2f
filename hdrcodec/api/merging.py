"""Merges an exposure bracket."""

import os
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from hdrcodec.core.errors import OptionError, check_range, error_context
from hdrcodec.core.image import HdrImage, with_pixels, with_provenance
from hdrcodec.core.libraries import import_extra
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits
from hdrcodec.core.metadata.exif import for_new_picture
from hdrcodec.merging.alignment import aligned
from hdrcodec.merging.blending import blended
from hdrcodec.merging.frames import load_frames, middle_of, with_exposures
from hdrcodec.merging.response import calibrated


def merge(
    sources: Iterable[Any], times: Iterable[float | Fraction] | None = None, *, limits: Limits = DEFAULT_LIMITS
) -> HdrImage:
    """The HDR image of an exposure bracket. It has the middle exposure's framing, brightness and metadata.

    Args:
        sources: JPEG, TIFF, PNG or raw files, or arrays of uint8 or uint16, in any order.
        times: the seconds for which each was exposed, in place of what its EXIF says.
    """
    listed = [sources] if isinstance(sources, str | bytes | os.PathLike) else list(sources)
    seconds = None if times is None else list(times)
    if len(listed) < 2:
        raise OptionError(f"a bracket needs at least two frames, not {len(listed)}")
    if seconds is not None and len(seconds) != len(listed):
        raise OptionError(f"there are {len(listed)} frames, but {len(seconds)} times")
    for time in seconds or ():
        check_range("a time", time, 1e-9, 1e9)
    import_extra("merge", "merging a bracket")
    with error_context(None):
        frames = with_exposures(load_frames(listed, limits), [float(time) for time in seconds] if seconds else None)
        middle = middle_of(frames)
        response, frames = calibrated(aligned(frames, middle))
        pixels, described = blended(frames, middle, response), frames[middle].described
    exif = for_new_picture(described.exif, pixels.shape[1], len(pixels))
    return with_provenance(with_pixels(described, pixels=pixels, exif=exif, integer=False), is_display_referred=False)
