"""Does each of Pillow's operations to a picture and to its HDR."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PIL import Image

from hdrcodec.api.pictures.framing import Framing, box_of, weighted
from hdrcodec.api.pictures.history import Step, without_history
from hdrcodec.api.pictures.mixing import Renditions, blended
from hdrcodec.core.arrays import Floats
from hdrcodec.core.resizing import Region, resized

_NEAREST, _BILINEAR = Image.Resampling.NEAREST, Image.Resampling.BILINEAR


def on_picture(step: Step, picture: Image.Image) -> Image.Image:
    """Some steps change `picture` in place."""
    if step.name == "draft":
        picture.draft(step.arguments["mode"], step.arguments["size"])
        return picture
    arguments = {k: without_history(v) if isinstance(v, Image.Image) else v for k, v in step.arguments.items()}
    if step.name == "alpha_composite":
        return Image.alpha_composite(picture, arguments["im"])
    result: Image.Image | None = getattr(Image.Image, step.name)(picture, **arguments)
    return result or picture


def on_both(step: Step, before: Renditions, of_layer: Callable[[Image.Image], Renditions]) -> Renditions:
    """Some steps change `before` in place. `of_layer` gives the HDR of a picture that is pasted in."""
    if step.name in ("paste", "alpha_composite"):
        return _with_layer(step, before, of_layer)
    light = _moved(step, before)
    after = replace(before, picture=on_picture(step, before.picture), light=light)
    if (is_added := np.isnan(light)).any():
        np.copyto(light, after.sdr_light, where=is_added)
    return after


def alpha_of(picture: Image.Image) -> Floats | None:
    band = picture.getbands()[-1]
    return _fractions(picture.getchannel(band)) if band in ("A", "a") else None


def _moved(step: Step, before: Renditions) -> Floats:
    """The light after a step that adds nothing but padding, which is NaN."""
    light, size, arguments = before.light, before.picture.size, step.arguments
    if step.name in ("convert", "putalpha"):
        return light
    if framing := Framing.whole(size).then(step):
        return weighted(framing.of, light, alpha_of(before.picture))
    if (box := box_of(step, size)) and step.name == "resize" and arguments["resample"] != _NEAREST:
        return weighted(lambda pixels: resized(pixels, Region(box, step.size)), light, alpha_of(before.picture))
    if box:
        arguments = {"size": step.size, "method": Image.Transform.EXTENT, "data": box, "resample": _NEAREST}
    # A filter with negative lobes would ring into black halos around a very bright pixel.
    arguments = arguments | {"resample": _BILINEAR if arguments["resample"] else _NEAREST, "fillcolor": np.nan}

    def transformed(pixels: Floats) -> Floats:
        planes = (Image.fromarray(np.ascontiguousarray(plane)) for plane in np.moveaxis(pixels, 2, 0))
        return np.dstack([np.asarray(plane.transform(**arguments)) for plane in planes])

    return weighted(transformed, light, alpha_of(before.picture))


def _with_layer(step: Step, before: Renditions, of_layer: Callable[[Image.Image], Renditions]) -> Renditions:
    layer, (width, height) = step.arguments["im"], before.picture.size
    left, top, right, bottom = step.arguments.get("box", (0, 0, width, height))
    box = max(left, 0), max(top, 0), min(right, width), min(bottom, height)
    if box[0] >= box[2] or box[1] >= box[3]:
        return before
    in_layer = box[0] - left, box[1] - top, box[2] - left, box[3] - top
    over = of_layer(layer).part(*in_layer) if isinstance(layer, Image.Image) else None
    under = before.part(*box)
    after = replace(before, picture=on_picture(step, before.picture))
    result = after.picture.crop(box)
    over = over or Renditions.plain(result, before.profile)  # a colour has no gain
    coverage = _coverage(step, under.picture, in_layer)
    under.light[:] = over.light if coverage is None else blended(under, over, coverage, result)
    return after


def _coverage(step: Step, under: Image.Image, in_layer: tuple[int, int, int, int]) -> Floats | None:
    """How much of each pixel comes from the layer. None for all of it."""
    if step.name == "alpha_composite":
        upper, lower = alpha_of(step.arguments["im"]), alpha_of(under)
        assert upper is not None and lower is not None
        return np.divide(upper, np.maximum(upper + lower * (1 - upper), 1e-6), dtype=np.float32)
    if (mask := step.arguments["mask"]) is None:
        return None
    alpha = alpha_of(mask := mask.crop(in_layer))
    return _fractions(mask.convert("L")) if alpha is None else alpha


def _fractions(band: Image.Image) -> Floats:
    return np.asarray(np.asarray(band) / np.float32(255), np.float32)
