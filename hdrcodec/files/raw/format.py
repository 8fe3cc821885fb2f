"""Camera raw files, developed to linear light by LibRaw."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour.primaries import luminance_weights
from hdrcodec.core.colour.transfer import srgb_to_linear
from hdrcodec.core.errors import HdrCodecError, warn, wrapping_errors
from hdrcodec.core.image import HdrImage, with_provenance
from hdrcodec.core.libraries import import_extra
from hdrcodec.core.limits import Limits, check_part
from hdrcodec.core.metadata.exif import for_new_picture, upright_size
from hdrcodec.core.planes import sample_step
from hdrcodec.files.handler import Handler, Opened, ReadOptions
from hdrcodec.files.info import ImageInfo
from hdrcodec.files.raw.metadata import raw_exif, raw_xmp
from hdrcodec.files.raw.recognition import is_raw, is_truncated_dng, orientation_of_raw, white_level_of

PRIMARIES = "rec2020"
_DAMAGED = "the raw file is damaged or truncated, or from a camera that LibRaw does not know"
_MID_TONES = np.arange(30, 71, 5)  # percentiles
_MID_GREY, _USUAL_GAIN = 0.18, 1.7  # cameras put sensor saturation about this far above SDR white
_LEAST_GAIN, _MOST_GAIN, _MOST_METERED_GAIN = 0.5, 64.0, 8.0


def open_raw(data: bytes, options: ReadOptions) -> Opened:
    if options.transfer or options.primaries is not None:
        raise HdrCodecError("a raw file is developed by its own colour matrix, so transfer and primaries do not apply")
    with opened_raw(data) as raw:
        sizes, channels = raw.sizes, 1 if raw.num_colors == 1 else 3
        width, height = sizes.width * max(sizes.pixel_aspect, 1), sizes.height / min(sizes.pixel_aspect or 1, 1)
        size = upright_size(round(width), round(height), orientation_of_raw(raw))

    def decode() -> HdrImage:
        with opened_raw(data, options.limits) as raw:
            image = developed(raw, data)
            image.pixels[...] *= np.float32(_gain(image.pixels, _preview(raw)))
        return with_provenance(image, is_display_referred=True)

    return Opened(ImageInfo("raw", *size, channels, PRIMARIES, transfer="linear"), decode)


@contextmanager
def opened_raw(data: bytes, limits: Limits | None = None) -> Iterator[Any]:
    """Without `limits`, only its header is read."""
    rawpy = import_extra("raw", "reading a camera's raw file")
    with wrapping_errors(_DAMAGED), rawpy.RawPy() as raw:
        raw.open_buffer(io.BytesIO(data))
        if limits:
            limits.check(raw.sizes.raw_width, raw.sizes.raw_height)
            if is_truncated_dng(data):
                raise HdrCodecError("the raw file is damaged or truncated (its picture runs past its end)")
            raw.unpack()
        yield raw


def white_balance_of(raw: Any) -> list[float]:
    balance = raw.camera_whitebalance
    if not min(balance[:3]) > 0:
        balance = raw.daylight_whitebalance
    return [*balance[:3], balance[3] or balance[1]] if min(balance[:3]) > 0 else [1.0] * 4


def developed(raw: Any, data: bytes, balance: list[float] | None = None) -> HdrImage:
    """Upright, on a scale where the sensor's most sensitive colour clips at 1."""
    rawpy = import_extra("raw", "reading a camera's raw file")
    balance, black, white = balance or white_balance_of(raw), min(raw.black_level_per_channel), white_level_of(raw)
    if not (black < white and max(balance) < 64 * min(balance)):
        raise HdrCodecError("the raw file has no usable white balance or white level")
    # Blending keeps the light of the colours that have not clipped, and makes what has clipped neutral.
    samples = raw.postprocess(
        user_wb=balance,
        user_sat=white - black,
        adjust_maximum_thr=0,
        highlight_mode=rawpy.HighlightMode.Blend,
        output_color=rawpy.ColorSpace.Rec2020,
        output_bps=16,
        gamma=(1, 1),
        no_auto_bright=True,
    )
    pixels = np.multiply(samples, np.float32(max(balance) / min(balance) / 65535), dtype=np.float32)
    thumbnail = _thumbnail(raw)
    exif = raw_exif(data, raw, thumbnail if isinstance(thumbnail, bytes) else None)
    return HdrImage(pixels, PRIMARIES, exif=for_new_picture(exif, pixels.shape[1], len(pixels)), xmp=raw_xmp(data))


def _thumbnail(raw: Any) -> Any:
    """A JPEG's bytes, an array, or None."""
    with suppress(import_extra("raw", "reading a camera's raw file").LibRawError):
        return raw.extract_thumb().data
    return None


def _preview(raw: Any) -> Doubles | None:
    """The luminance of the camera's own picture."""
    from PIL import JpegImagePlugin

    codes = _thumbnail(raw)
    if isinstance(codes, bytes):
        try:
            picture = JpegImagePlugin.JpegImageFile(io.BytesIO(codes))
            picture.draft("RGB", (300, 300))
            check_part("the preview", picture.size, (raw.sizes.width, raw.sizes.height))
            codes = np.asarray(picture.convert("RGB"))
        except (OSError, SyntaxError, HdrCodecError):
            warn("the raw file's preview is damaged, so the picture was exposed without it")
            return None
    if codes is None or codes.dtype != np.uint8:
        return None
    step = sample_step(*codes.shape[:2])
    light = _luminance(srgb_to_linear(np.atleast_3d(codes)[::step, ::step] / 255), "rec709")
    lit = light > 1e-3
    light = light[lit.any(axis=1)][:, lit.any(axis=0)]  # small previews have black bars
    return light if light.size else None


def _gain(pixels: Floats, preview: Doubles | None) -> float:
    """The gain that matches the mid-tones to the preview. With none, it blends a typical and a metered gain."""
    step = sample_step(*pixels.shape[:2])
    mid_tones = np.percentile(_luminance(np.atleast_3d(pixels)[::step, ::step], PRIMARIES), _MID_TONES).clip(1e-5)
    if preview is None:
        return float(np.clip(np.sqrt(_USUAL_GAIN * _MID_GREY / np.median(mid_tones)), 1, _MOST_METERED_GAIN))
    return float(np.clip(np.median(np.percentile(preview, _MID_TONES) / mid_tones), _LEAST_GAIN, _MOST_GAIN))


def _luminance(light: Any, primaries: str) -> Doubles:
    weights = luminance_weights(primaries) if light.shape[2] == 3 else np.ones(1)
    return np.asarray(np.einsum("yxc,c->yx", light, weights), np.float64)


RAW = Handler(recognises=is_raw, open=open_raw)
