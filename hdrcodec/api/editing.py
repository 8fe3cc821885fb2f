"""`edit`."""

from typing import Any

from hdrcodec.api.geometry import Geometry
from hdrcodec.api.reading import open_source
from hdrcodec.api.writing import serialise
from hdrcodec.core import storage
from hdrcodec.core.errors import naming
from hdrcodec.core.limits import DEFAULT_LIMITS
from hdrcodec.files.table import CONTAINERS
from hdrcodec.methods.kept_base import kept_base_of, remembering
from hdrcodec.methods.table import options_to_keep


def edit(
    source: storage.Source,
    *,
    crop: tuple[int, int, int, int] | None = None,
    resize: tuple[int, int] | None = None,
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
        resize: (width, height).
        rotate: degrees clockwise. A slant is cropped to leave no empty corners.
        flip: "h" or "v".
        format: by default the source's own.
    """
    geometry = Geometry(crop=crop, resize=resize, rotate=rotate, flip=flip)
    limits = read_options.get("limits", DEFAULT_LIMITS)
    with naming(storage.name_of(source)):
        opened = open_source(source, **read_options)
        image, facts = opened.decode(), opened.facts
        method, edited = facts["method"], geometry.of_image(image, limits)
        format = format or (CONTAINERS[0] if method and facts["format"] not in CONTAINERS else facts["format"])
        options: dict[str, Any] = {} if quality is None else {"quality": quality}
        if method and format in CONTAINERS:
            options |= options_to_keep(facts, format)
            screen_stops = facts.get("screen_map", {}).get("exposure")
            if kept := kept_base_of(image):
                base = geometry.of_base(kept.picture())
                details: dict[str, Any] = {
                    "tailored": kept.tailored,
                    "has_look": kept.has_look,
                    "exposure": screen_stops if kept.exposure is None else kept.exposure,
                }
                edited = remembering(edited, picture=lambda: base, **details)
            else:  # only a compact base is not remembered
                options |= {"look": "compact"}
                if screen_stops is not None and options.get("screen"):
                    options |= {"exposure": screen_stops}
        return serialise(edited, format, strip=strip, limits=limits, **options)
