"""Describes a file without decoding it, and turns the result into the public dict."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from hdrcodec.api.opening import open_source
from hdrcodec.core import storage
from hdrcodec.core.errors import HdrCodecError, error_context
from hdrcodec.files.handler import ReadOptions
from hdrcodec.files.info import ImageInfo, MethodParameters
from hdrcodec.files.signatures import is_video
from hdrcodec.files.video import tracks
from hdrcodec.files.video.format import encoding_of, image_of
from hdrcodec.methods.header.decoding import describe_header
from hdrcodec.methods.sidecar.decoder import clip_header
from hdrcodec.methods.sidecar.record import SIDECAR_RECORD

_CLIP_FORMATS = {"matroska": "mkv", "mpegts": "ts"}  # by FFmpeg's name


def info(source: storage.Source) -> dict[str, Any]:
    """A file's format, method, size and parameters, ready for `json.dumps`. No HDR pixels are decoded."""
    if is_video(storage.start_of(source)):
        return _clip_info(str(storage.name_of(source)))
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


def _clip_info(path: str) -> dict[str, Any]:
    """The info of a video. It reads every packet to count them, but decodes only one frame."""
    with error_context(path):
        index, options = tracks.hdr_track(path), ReadOptions()
        with tracks.opened(path) as container:
            stream, format = container.streams.video[0], _CLIP_FORMATS.get(container.format.name.split(",")[0], "mp4")
            first = next(tracks.decoded(stream, tracks.whole_packets(container, stream), options.limits), None)
            if first is None:
                raise HdrCodecError(tracks.DAMAGED)
            timing = {"fps": round(float(stream.guessed_rate or 0), 3), "audio_tracks": len(container.streams.audio)}
        count, sizes, packed = 0, {"sdr_bytes": 0, "hdr_bytes": 0}, None
        with tracks.opened(path) as container:
            wanted = [container.streams.video[0], *([] if index is None else [container.streams[index]])]
            for packet in tracks.whole_packets(container, *wanted):
                is_hdr = packet.stream.index == index
                sizes["hdr_bytes" if is_hdr else "sdr_bytes"] += packet.size
                count += not is_hdr and not packet.is_discard
                packed = packed or (tracks.sei_header(bytes(packet)) if is_hdr else None)
        if packed:
            header = clip_header(packed)
            described = describe_header(header, SIDECAR_RECORD, format, tracks.frame_orientation(first), len(packed))
            coding = {"scale": header.method.scale, "recovery": header.method.recovery.name}
            parameters = coding | sizes | {"first_number": header.clip.first_number if header.clip else 0}
        else:
            (height, width, _), encoding = image_of(first, options).pixels.shape, encoding_of(first, options)
            assert encoding is not None  # or `image_of` would have refused it
            described, parameters = encoding.info(format, width, height, 3), {}
    clip = {"parameters": parameters, **timing, "frames": count}
    return as_dict(described) | clip | _sizes(Path(path).stat().st_size, described, count)
