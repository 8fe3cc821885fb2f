"""Reads and writes an EXR file's pixels."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.primaries import Primaries, luminance_weights
from hdrcodec.core.errors import HdrCodecError, wrapping_errors
from hdrcodec.core.image import HdrImage, is_rounded, provenance_of, with_pixels, with_provenance
from hdrcodec.core.kernels.halves import widen
from hdrcodec.core.kernels.resample import interpolate
from hdrcodec.core.limits import Limits, check_part
from hdrcodec.core.planes import as_floats
from hdrcodec.core.provenance import UnsupportedMetadata
from hdrcodec.core.threads import over_strips
from hdrcodec.files.colour_encoding import resolve_tags
from hdrcodec.files.exr.attributes import as_other_metadata, read_attributes, with_attributes
from hdrcodec.files.exr.coding import COMPRESSIONS, best_compression, check_compression, coded, library_threads
from hdrcodec.files.exr.layers import chosen_layer, colour_attributes, layers_of, tags_of, warn_of_a_guess
from hdrcodec.files.handler import Handler, Opened, ReadOptions
from hdrcodec.files.samples import as_stored_floats, fits_half

MAGIC = b"\x76\x2f\x31\x01"
_DAMAGED = "the EXR file is damaged or truncated"
_MOST_CHANNELS_AT_THE_LIMIT = 8


def open_exr(data: bytes, options: ReadOptions) -> Opened:
    import OpenEXR

    with wrapping_errors(_DAMAGED):
        headers = [dict(part.header) for part in OpenEXR.File(io.BytesIO(data), header_only=True).parts]
        layers = layers_of(headers)
        name = chosen_layer(layers, options.layer)
        layer = layers[name]
        header = headers[layer.part]
        width, height = _size(header["displayWindow"])
        tags = tags_of(headers[0] | header, is_overridden=options.primaries is not None)
    encoding = resolve_tags(tags, options, channels=len(layer.channels))

    def decode() -> HdrImage:
        _check_sizes(headers, (width, height), options.limits)
        if "deep" in str(header.get("type")):
            raise HdrCodecError("deep EXR files are not supported; flatten the file first")
        if options.layer is None:
            warn_of_a_guess(layers)
        with wrapping_errors(_DAMAGED), np.errstate(all="ignore"):
            with library_threads():
                parts = OpenEXR.File(io.BytesIO(data), separate_channels=True).parts
            if len(parts) != len(headers):  # the library reports bad pixel data only by dropping the part
                raise HdrCodecError(_DAMAGED)
            channels = parts[layer.part].channels
            planes = [_full_size(channels[each], header) for each in layer.channels]
            if layer.channels[-1].endswith("BY") and len(planes) == 3:
                planes = _from_luminance_and_chroma(list(map(as_floats, planes)), encoding.primaries)
            alpha = None
            if layer.alpha in channels:
                alpha = _displayed(as_floats(_full_size(channels[layer.alpha], header)), header)
            attributes, exif, xmp = read_attributes(data, layer.part)
            image = encoding.image(_displayed(_interleaved(planes), header), alpha=alpha, exif=exif, xmp=xmp)
        used = {*layer.channels, layer.alpha}
        others = [other for other, each in layers.items() if each.part != layer.part or not used >= {*each.channels}]
        unread = () if options.layer else tuple(UnsupportedMetadata(f"the layer {other}") for other in others)
        shown, held = header["displayWindow"], header["dataWindow"]
        if (held[0] < shown[0]).any() or (held[1] > shown[1]).any():
            unread += (UnsupportedMetadata("the pixels outside the display window"),)
        if all(channels[each].pixels.dtype.kind == "u" for each in layer.channels):
            image = with_pixels(image, integer=bool(image.pixels.max() <= 2**24))
        other_metadata = replace(as_other_metadata(attributes), unsupported=unread)
        has_lost_bits = any(is_rounded(channels[each].pixels) for each in layer.channels)
        is_half = all(channels[each].pixels.dtype == np.float16 for each in layer.channels)
        return with_provenance(image, other_metadata=other_metadata, is_rounded=has_lost_bits, is_half=is_half)

    return Opened(replace(encoding.info("exr", width, height, len(layer.channels)), layers=tuple(layers)), decode)


def _check_sizes(headers: list[dict[str, Any]], picture: tuple[int, int], limits: Limits) -> None:
    """The library decodes every channel of every part."""
    limits.check(*picture)
    samples = 0
    for header in headers:
        width, height = _size(header["dataWindow"])
        limits.check(width, height)
        check_part("the data window", (width, height), picture)
        if "tiles" in header:
            check_part("a tile", (header["tiles"].xSize, header["tiles"].ySize), picture)
        samples += width * height * len(header["channels"])
    if samples > _MOST_CHANNELS_AT_THE_LIMIT * limits.pixels:
        raise HdrCodecError(f"its layers hold {samples:,} samples, too many for --max-pixels {limits.pixels}")


def _size(window: Any) -> tuple[int, int]:
    (left, top), (right, bottom) = (corner.tolist() for corner in window)
    return right - left + 1, bottom - top + 1


def _interleaved(planes: list[NDArray[Any]]) -> Floats:
    pixels = np.empty((*planes[0].shape, len(planes)), np.float32)

    def fill(top: int, bottom: int) -> None:
        rows = [plane[top:bottom] for plane in planes]
        if len(rows) in (1, 3) and all(each.dtype == np.float16 for each in rows):
            widen(rows, pixels[top:bottom])
        else:
            np.stack(rows, axis=2, out=pixels[top:bottom], casting="unsafe")

    over_strips(fill, *planes[0].shape)
    return pixels


def _full_size(channel: Any, header: dict[str, Any]) -> NDArray[Any]:
    down, across = channel.ySampling, channel.xSampling
    if down == across == 1:
        return np.asarray(channel.pixels)
    plane = as_floats(channel.pixels)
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


def write_exr(image: HdrImage, sample_type: str | None = None, compression: str | None = None) -> bytes:
    """Without a `sample_type`, half floats stay half for as long as that loses nothing."""
    samples = (image.pixels,) if image.alpha is None else (image.pixels, image.alpha)
    stays_half = sample_type is None and provenance_of(image).is_half and all(map(fits_half, samples))
    sample_type, is_grey = sample_type or ("float16" if stays_half else "float32"), image.pixels.ndim == 2
    pixels = as_stored_floats(image.pixels, sample_type)
    if compression:
        check_compression(compression, pixels)
    channels = {"Y" if is_grey else "RGB": pixels}
    if image.alpha is not None:
        channels["A"] = image.alpha.astype(sample_type)
    header = {} if is_grey and image.primaries == "rec709" else colour_attributes(image.primaries)
    return with_attributes(coded(header, channels, compression or best_compression(channels)), image)


EXR = Handler(
    recognises=lambda data: data.startswith(MAGIC),
    open=open_exr,
    write=write_exr,
    sample_types=("float32", "float16"),
    compressions=COMPRESSIONS,
    holds=("exif", "xmp", "texts", "attributes"),
    premultiplies=True,
)
