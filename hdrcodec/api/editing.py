"""Crops, resizes, rotates and flips a file, and encodes it again in the same way."""

from dataclasses import replace
from typing import Any

from hdrcodec.api.geometry import Geometry, Size
from hdrcodec.api.opening import open_source
from hdrcodec.api.writing import serialise
from hdrcodec.core import storage
from hdrcodec.core.colour.cicp import HDR_TRANSFERS
from hdrcodec.core.colour.transfer import PQ_PEAK
from hdrcodec.core.errors import HdrCodecError, error_context
from hdrcodec.core.image import HdrImage, source_base_of, with_provenance
from hdrcodec.core.limits import DEFAULT_LIMITS
from hdrcodec.files.info import GainMapParameters, ImageInfo
from hdrcodec.files.table import CONTAINERS, writable_formats
from hdrcodec.methods.exact.record import ExactParameters
from hdrcodec.methods.table import options_to_keep


def edit(
    source: storage.Source,
    *,
    crop: tuple[int, int, int, int] | None = None,
    resize: Size | None = None,
    fit: Size | None = None,
    rotate: float = 0,
    flip: str | None = None,
    format: str | None = None,
    quality: float | None = None,
    strip: bool | str = False,
    **read_options: Any,
) -> bytes:
    """A file's bytes after these steps, in this order. It keeps its HDR, its method and a supplied base's look.

    Args:
        crop: (width, height, x, y), in the upright picture.
        resize: (width, height), either of which may be None to keep the shape; or "800x", "x600" or "50%".
        fit: (width, height), a box to shrink the picture into. It keeps its shape, and is never enlarged.
        rotate: degrees clockwise. An oblique rotation is cropped to leave no empty corners.
        flip: "h" or "v".
        format: by default the source's own.
        strip: True leaves out all metadata, and "gps" only the GPS location.
    """
    geometry = Geometry(crop=crop, resize=resize, fit=fit, rotate=rotate, flip=flip)
    limits = read_options.get("limits", DEFAULT_LIMITS)
    with error_context(storage.name_of(source)):
        opened = open_source(source, **read_options)
        image, info = geometry.of_opened(opened, limits), opened.info
        format = format or closest_format(info)
        options: dict[str, Any] = {} if quality is None else {"quality": quality}
        if info.method and format in CONTAINERS:
            image, kept = _with_look_to_keep(image, info, options_to_keep(info, format))
            options |= kept
        elif format in writable_formats() and writable_formats()[format].handler.writes_signal:
            options |= _signal_to_keep(image, info)
        if (
            isinstance(info.parameters, ExactParameters)
            and options.get("max_error")
            and not geometry.resamples(info.width, info.height)
        ):
            # Samples that were only moved must not be quantised a second time.
            image = with_provenance(image, error_floor=info.parameters.floor)
        return serialise(image, format, strip=strip, limits=limits, **options)


def _with_look_to_keep(image: HdrImage, info: ImageInfo, options: dict[str, Any]) -> tuple[HdrImage, dict[str, Any]]:
    """Passes on the screen map's exposure where the header has none: for a supplied base, or a compact one."""
    base, stops = source_base_of(image), info.screen_map.exposure if info.screen_map else None
    if base is None:  # a compact base is the only kind that is not kept as a source base
        exposure = {"exposure": stops} if stops is not None and options.get("screen") else {}
        return image, options | {"look": "compact"} | exposure
    return with_provenance(image, base=replace(base, exposure=stops)) if base.exposure is None else image, options


def _signal_to_keep(image: HdrImage, info: ImageInfo) -> dict[str, Any]:
    if image.integer and image.pixels.max() > PQ_PEAK:
        raise HdrCodecError(
            "its samples are unscaled integers, which that format would clip to white; "
            "write a .tif, or say what they mean with --transfer"
        )
    return {"to_transfer": info.transfer} if info.transfer in HDR_TRANSFERS else {}


def closest_format(info: ImageInfo) -> str:
    """The format in which an edited file stays most like itself. A phone's HEIC becomes a JPEG."""
    is_foreign_map = isinstance(info.parameters, GainMapParameters) and info.parameters.exposure is None
    choices = writable_formats() if info.method is None else CONTAINERS
    is_converted = info.format in ("avif", "heic") and info.method and (is_foreign_map or info.is_approximate)
    return info.format if info.format in choices and not is_converted else CONTAINERS[0]
