"""Describes a file without decoding it, and turns the result into the public dict."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from hdrcodec.api.opening import open_source
from hdrcodec.core import storage
from hdrcodec.core.errors import error_context
from hdrcodec.files.info import ImageInfo, MethodParameters
from hdrcodec.files.signatures import is_video


def info(source: storage.Source) -> dict[str, Any]:
    """A file's format, method, size and parameters, ready for `json.dumps`. No HDR pixels are decoded."""
    if is_video(storage.start_of(source)):
        from hdrcodec.api.clip_info import describe_clip

        described, clip = describe_clip(path := str(storage.name_of(source)))
        return as_dict(described) | clip | _sizes(Path(path).stat().st_size, described, clip["frames"])
    with error_context(storage.name_of(source)):
        data = storage.load(source)
        described = open_source(data).info
    return as_dict(described) | _sizes(len(data), described)


def still_info(source: storage.Source) -> ImageInfo:
    with error_context(storage.name_of(source)):
        return open_source(source).info


def as_dict(described: ImageInfo) -> dict[str, Any]:
    """The public dict, with the keys and the order that formats/info.schema.json lists."""
    header, parameters = described.header, _parameters_dict(described.parameters)
    if header:
        ranges = {name: getattr(header, name) for name in ("integer", "minimum", "maximum", "toe")}
        parameters = ranges | parameters | ({} if header.exposure is None else {"exposure": header.exposure})
    general = ("format", "method", "width", "height", "channels", "primaries")
    result = {name: getattr(described, name) for name in general}
    result["parameters"] = parameters
    if described.transfer:
        result |= {"transfer": described.transfer, "assumed": list(described.assumed)}
    if described.layers is not None:
        result["layers"] = list(described.layers)
    if header:
        result |= {"version": header.version, "header_bytes": header.size}
    if described.is_approximate:
        result["approximate"] = True
    if described.screen_map:
        result["screen_map"] = _parameters_dict(described.screen_map)
    return result


def _parameters_dict(parameters: MethodParameters) -> dict[str, Any]:
    values = asdict(parameters)
    values["look"] = values.pop("look")  # it is listed last
    stated = {name: value for name, value in values.items() if value is not None}
    return {name: list(value) if isinstance(value, tuple) else value for name, value in stated.items()}


def _sizes(size: int, described: ImageInfo, frames: int = 1) -> dict[str, Any]:
    pixels = max(frames * described.width * described.height, 1)
    return {"bytes": size, "bits_per_pixel": round(8 * size / pixels, 4)}
