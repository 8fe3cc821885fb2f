"""`edit`."""

from dataclasses import replace
from typing import Any

from hdrcodec.api.geometry import Geometry, Size
from hdrcodec.api.reading import open_source
from hdrcodec.api.writing import serialise
from hdrcodec.core import storage
from hdrcodec.core.colour.transfer import PQ_PEAK
from hdrcodec.core.errors import HdrCodecError, error_context
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import DEFAULT_LIMITS
from hdrcodec.files.table import CONTAINERS, writable_formats
from hdrcodec.methods.kept_base import kept_base_of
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
        rotate: degrees clockwise. A slant is cropped to leave no empty corners.
        flip: "h" or "v".
        format: by default the source's own.
        strip: True leaves out all metadata, and "gps" only the position.
    """
    geometry = Geometry(crop=crop, resize=resize, fit=fit, rotate=rotate, flip=flip)
    limits = read_options.get("limits", DEFAULT_LIMITS)
    with error_context(storage.name_of(source)):
        opened = open_source(source, **read_options)
        image, facts = opened.decode(), opened.facts
        method, screen_stops = facts["method"], facts.get("screen_map", {}).get("exposure")
        format, kept = format or own_format(facts), kept_base_of(image)
        if kept and kept.exposure is None and screen_stops is not None:
            image._remember(replace(kept, exposure=screen_stops))
        options: dict[str, Any] = {} if quality is None else {"quality": quality}
        if method and format in CONTAINERS:
            options |= options_to_keep(facts, format)
            if not kept:  # only a compact base is not remembered
                options |= {"look": "compact"}
                if screen_stops is not None and options.get("screen"):
                    options |= {"exposure": screen_stops}
        if options.get("max_error") and not geometry.resamples(facts["width"], facts["height"]):
            vars(image).update(_bounded_floor=facts["parameters"]["floor"])
        if format in writable_formats() and writable_formats()[format].handler.writes_signal:
            options |= _signal_to_keep(image, facts)
        return serialise(geometry.of_image(image, limits), format, strip=strip, limits=limits, **options)


def _signal_to_keep(image: HdrImage, facts: dict[str, Any]) -> dict[str, Any]:
    if image.integer and image.pixels.max() > PQ_PEAK:
        raise HdrCodecError(
            "its samples are counts, which that format would clip to white; "
            "write a .tif, or say what they mean with --transfer"
        )
    return {"to_transfer": "hlg"} if facts.get("transfer") == "hlg" else {}


def own_format(facts: dict[str, Any]) -> str:
    """The format in which an edited file stays most like itself."""
    name = str(facts["format"])
    return name if name in (CONTAINERS if facts["method"] else writable_formats()) else CONTAINERS[0]
