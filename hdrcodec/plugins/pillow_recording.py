"""Notes in a picture's history what Pillow does to it. The hooks come here only for a picture that has one."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image, ImageFilter

from hdrcodec.api.pictures.history import History, Step, checksum_of, history_of, is_as_recorded, set_history
from hdrcodec.files.signatures import PILLOW_KEY

Call = Callable[[], Any]
"""Runs Pillow's own function."""

_WIDEST_BLUR = 1.0  # radius


def record(name: str, call: Call, arguments: dict[str, Any]) -> Any:
    """`arguments` are those of the function of this name, in the order of its parameters."""
    return _RECORDERS.get(name, _record_step)(name, call, arguments)


def _record_step(name: str, call: Call, arguments: dict[str, Any]) -> Any:
    """For an operation that gives a new picture, and can be replayed."""
    picture = arguments.pop("self")
    if (history := history_of(picture)) is None:
        return call()
    is_exact = not history.obstacle and is_as_recorded(picture, history)
    result = call()
    if name == "transform" and hasattr(arguments["method"], "getdata"):
        arguments["method"], arguments["data"] = arguments["method"].getdata()
    if name == "convert":
        history = replace(history, is_filtered=True) if arguments["matrix"] else history
        is_exact, arguments = is_exact and not arguments["matrix"], {"mode": result.mode}
    if name != "copy" and not history.obstacle:
        history = history.then(Step(name, _copied(arguments), result.size))
    set_history(result, replace(history, checksum=checksum_of(result) if is_exact else None))
    return result


def _record_alpha(name: str, call: Call, arguments: dict[str, Any]) -> None:
    picture = arguments.pop("self")
    history = history_of(picture)
    call()
    if history and not history.obstacle:
        set_history(picture, history.then(Step(name, _copied(arguments), picture.size)))


def _record_paste(name: str, call: Call, arguments: dict[str, Any]) -> None:
    picture, layer, box, mask = arguments.values()
    box, mask = (None, box) if isinstance(box, Image.Image) else (box, mask)
    history, copies = _history_under(picture, layer), _copied({"im": layer, "mask": mask})
    call()
    if len(box := tuple(box or (0, 0))) == 2:
        width, height = (layer if isinstance(layer, Image.Image) else mask).size
        box = (*box, box[0] + width, box[1] + height)
    if history and not history.obstacle:
        set_history(picture, history.then(Step(name, copies | {"box": box}, picture.size)))


def _record_composite(name: str, call: Call, arguments: dict[str, Any]) -> Any:
    picture, layer = arguments.values()
    history, result = _history_under(picture, layer), call()
    if history and not history.obstacle:
        set_history(result, history.then(Step(name, _copied({"im": layer}), result.size)))
    return result


def _history_under(picture: Image.Image, layer: object) -> History | None:
    """A picture without HDR to follow becomes the canvas of a layer that has some."""
    history, of_layer = history_of(picture), history_of(layer)
    if of_layer is None or (history and not history.obstacle):
        return history
    canvas = picture.copy()
    canvas.info = {}
    return History(file=of_layer.file, canvas=canvas)


def _record_filter(name: str, call: Call, arguments: dict[str, Any]) -> Any:
    """For an operation that leaves everything in its place. Whether it was mild enough is judged from the pixels."""
    pictures = [value for value in arguments.values() if isinstance(value, Image.Image)]
    if name == "blend" and arguments["alpha"] >= 0.5:
        pictures.reverse()
    history, result = next(filter(None, map(history_of, pictures)), None), call()
    if history and name == "filter" and not _keeps_edges(arguments["filter"]):
        set_history(result, history.blocked("a strong filter cannot be followed"))
    elif history:
        set_history(result, replace(history, is_filtered=True, checksum=None))
    return result


def _keeps_edges(chosen: Any) -> bool:
    chosen = chosen() if callable(chosen) else chosen
    if isinstance(chosen, ImageFilter.GaussianBlur | ImageFilter.BoxBlur):
        return max([chosen.radius] if isinstance(chosen.radius, int | float) else chosen.radius) <= _WIDEST_BLUR
    if isinstance(chosen, ImageFilter.BuiltinFilter):
        return tuple(chosen.filterargs[0]) == (3, 3)
    return isinstance(chosen, ImageFilter.UnsharpMask | ImageFilter.Color3DLUT) or getattr(chosen, "size", None) == 3


def _copied(arguments: dict[str, Any]) -> dict[str, Any]:
    """The caller may change them later. Only a picture that is pasted in needs its own history."""
    copies = {
        name: value.copy() if isinstance(value, Image.Image) else deepcopy(value) for name, value in arguments.items()
    }
    for name, value in copies.items():
        if isinstance(value, Image.Image) and name != "im":
            value.info.pop(PILLOW_KEY, None)
        elif isinstance(value, np.ndarray):  # an array cannot be compared, and Pillow compares `info`
            copies[name] = tuple(value.ravel().tolist())
    return copies


_RECORDERS = {
    "putalpha": _record_alpha,
    "paste": _record_paste,
    "alpha_composite": _record_composite,
    **dict.fromkeys(("filter", "point", "blend", "apply"), _record_filter),
}
