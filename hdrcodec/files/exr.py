"""OpenEXR files."""

import io
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.primaries import Primaries, chromaticities, identify, luminance_weights
from hdrcodec.core.errors import HdrCodecError, blaming
from hdrcodec.core.image import HdrImage
from hdrcodec.core.kernels.resample import interpolate
from hdrcodec.files.handler import Handler, Opened
from hdrcodec.files.options import ReadOptions
from hdrcodec.files.samples import as_float
from hdrcodec.files.signals import Tags, settle

MAGIC = b"\x76\x2f\x31\x01"
_DAMAGED = "the EXR file is damaged or truncated"
_COLOUR_SETS = (("R", "G", "B"), ("r", "g", "b"), ("red", "green", "blue"), ("Y", "RY", "BY"))


def open_exr(data: bytes, options: ReadOptions) -> Opened:
    import OpenEXR

    with blaming(_DAMAGED):
        headers = [dict(part.header) for part in OpenEXR.File(io.BytesIO(data), header_only=True).parts]
        pictures = _pictures(headers)
        index, names, alpha_name = _choose(pictures, options.layer)
        header = headers[index]
        width, height = _size(header["displayWindow"])
        primaries = identify(header.get("chromaticities", "rec709"))
    meaning = settle(Tags("linear", primaries), options, channels=len(names))

    def decode() -> HdrImage:
        options.limits.check(width, height)
        for part in headers:
            options.limits.check(*_size(part["dataWindow"]))
        if "deep" in str(header.get("type")):
            raise HdrCodecError("deep EXR files are not supported; flatten the file first")
        with blaming(_DAMAGED), np.errstate(all="ignore"):
            parts = OpenEXR.File(io.BytesIO(data), separate_channels=True).parts
            if len(parts) != len(headers):  # the library reports bad pixel data only by dropping the part
                raise HdrCodecError(_DAMAGED)
            channels = parts[index].channels
            planes = [_full_size(channels[name], header) for name in names]
            if names[-1].endswith("BY") and len(names) == 3:
                planes = _from_luminance_and_chroma(planes, primaries)
            alpha = _displayed(_full_size(channels[alpha_name], header), header) if alpha_name in channels else None
            return HdrImage(meaning.light(_displayed(np.dstack(planes), header), None), meaning.primaries, alpha=alpha)

    return Opened(meaning.facts("exr", width, height, len(names)) | {"layers": list(pictures)}, decode)


_Picture = tuple[int, list[str], str]  # a part's index, its colour channels, and the name that alpha would have


def _pictures(headers: list[dict[str, Any]]) -> dict[str, _Picture]:
    """By layer name. The main one is first: colour and Y before other data, and unnamed layers before named."""
    found = []
    for index, header in enumerate(headers):
        layers: dict[str, list[str]] = {}
        for channel in header["channels"]:
            layer, dot, name = channel.name.rpartition(".")
            layers.setdefault(layer + dot, []).append(name)
        for prefix, present in layers.items():
            colour = next((names for names in _COLOUR_SETS if set(names) <= set(present)), None)
            main = colour or (("Y",) if "Y" in present and "X" not in present else ())
            label = ".".join(dict.fromkeys(filter(None, (header.get("name") if len(headers) > 1 else "", prefix[:-1]))))
            others = [name for name in present if name not in main and (name != "A" or len(present) == 1)]
            if main:
                found.append(
                    (
                        (0, prefix != "", not colour),
                        label or "default",
                        (index, [prefix + n for n in main], prefix + "A"),
                    )
                )
            for name in others:
                own = label if label and not main and len(others) == 1 else f"{label}.{name}".lstrip(".")
                found.append(((1, False, False), own, (index, [prefix + name], "")))
    return {label: picture for _, label, picture in sorted(found, key=lambda entry: entry[0])}


def _choose(pictures: dict[str, _Picture], layer: str | None) -> _Picture:
    names = ", ".join(pictures)
    if layer is not None:
        matches = [layer] if layer in pictures else [name for name in pictures if name.endswith("." + layer)]
        if len(matches) != 1:
            raise HdrCodecError(f"the EXR file has no single layer {layer!r}; it has {names}")
        return pictures[matches[0]]
    first = next(iter(pictures.values()))
    if not first[2] and len(pictures) > 1:
        raise HdrCodecError(f"the EXR file has no RGB or Y picture; choose a layer from {names}")
    return first


def _size(window: Any) -> tuple[int, int]:
    (left, top), (right, bottom) = (corner.tolist() for corner in window)
    return right - left + 1, bottom - top + 1


def _full_size(channel: Any, header: dict[str, Any]) -> Floats:
    plane: Floats = np.ascontiguousarray(channel.pixels, np.float32)
    down, across = channel.ySampling, channel.xSampling
    if down == across == 1:
        return plane
    # A subsample sits on the first pixel that it covers, not at their centre.
    width, height = _size(header["dataWindow"])
    fine = interpolate(plane, (0.5 / down, 0.5 / across), 0, 2 * height + 2 * down, 2 * width + 2 * across)
    fine = (fine[down - 1 :: 2][:height] + fine[down::2][:height]) / np.float32(2)
    return (fine[:, across - 1 :: 2][:, :width] + fine[:, across::2][:, :width]) / np.float32(2)


def _from_luminance_and_chroma(planes: list[Floats], primaries: Primaries) -> list[Floats]:
    luminance, weights = planes[0], luminance_weights(primaries).astype(np.float32)
    red, blue = ((ratio + 1) * luminance for ratio in planes[1:])
    return [red, (luminance - weights[0] * red - weights[2] * blue) / weights[1], blue]


def _displayed(data: Floats, header: dict[str, Any]) -> Floats:
    """The display window: data outside it is dropped, and where there is none it is black."""
    (width, height), shown, held = _size(header["displayWindow"]), header["displayWindow"], header["dataWindow"]
    left, top = (int(start) - int(corner) for start, corner in zip(held[0], shown[0], strict=True))
    if (left, top, *data.shape[:2]) == (0, 0, height, width):
        return data
    picture = np.zeros((height, width, *data.shape[2:]), np.float32)
    visible = data[max(-top, 0) : max(height - top, 0), max(-left, 0) : max(width - left, 0)]
    picture[max(top, 0) :, max(left, 0) :][: visible.shape[0], : visible.shape[1]] = visible
    return picture


def write_exr(image: HdrImage, sample_type: str = "float32") -> bytes:
    import OpenEXR

    pixels = np.atleast_3d(as_float(image.pixels, sample_type))
    planes = dict(zip("RGB" if pixels.shape[2] == 3 else "Y", np.moveaxis(pixels, 2, 0), strict=True))
    if image.alpha is not None:
        planes["A"] = image.alpha.astype(sample_type)
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
    if image.primaries != "rec709":
        header["chromaticities"] = chromaticities(image.primaries)
    out = io.BytesIO()
    # The library writes wrong pixels, without complaint, from an array that is not contiguous.
    OpenEXR.File(header, {name: np.ascontiguousarray(plane) for name, plane in planes.items()}).write(out)
    return out.getvalue()


EXR = Handler(
    recognises=lambda data: data.startswith(MAGIC), open=open_exr, write=write_exr, sample_types=("float32", "float16")
)
