"""Camera raw files: developed to linear light, and exposed as the camera would."""

import io
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour.primaries import luminance_weights
from hdrcodec.core.colour.transfer import srgb_to_linear
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.image import HdrImage, with_provenance
from hdrcodec.core.limits import check_part
from hdrcodec.core.planes import sample_step
from hdrcodec.files.handler import Handler, Opened, ReadOptions
from hdrcodec.files.info import ImageInfo
from hdrcodec.files.raw.developing import PRIMARIES, Raw, developed, levels_of, opened_raw
from hdrcodec.files.raw.metadata import raw_other_metadata
from hdrcodec.files.raw.recognition import is_headerless_raw, is_raw

_MID_TONES = np.arange(30, 71, 5)  # percentiles
_MID_GREY, _USUAL_GAIN = 0.18, 1.7  # cameras put sensor saturation about this far above SDR white
_LEAST_GAIN, _MOST_GAIN, _MOST_METERED_GAIN = 0.5, 64.0, 8.0


def open_raw(data: bytes, options: ReadOptions) -> Opened:
    if options.transfer or options.primaries is not None:
        raise HdrCodecError("a raw file is developed by its own colour matrix, so transfer and primaries do not apply")
    with opened_raw(data) as raw:
        info = ImageInfo("raw", *raw.size, raw.channels, PRIMARIES, transfer="linear")

    def decode() -> HdrImage:
        with opened_raw(data, options.limits) as raw:
            image = developed(raw, levels := levels_of(raw))
            preview, stops = _preview(raw), raw.dng.baseline_exposure if raw.dng else None
        if preview is None and stops is not None:
            # That exposure is meant for a developer's tone curve, so the image is not yet graded for a screen.
            image.pixels[...] *= np.float32(2**stops * levels.white)
            return image
        image.pixels[...] *= np.float32(gain := _gain(image.pixels, preview, stops or 0))
        return with_provenance(image, is_display_referred=True, metered_gain=gain / levels.white)

    return Opened(info, decode)


def _preview(raw: Raw) -> Doubles | None:
    """The luminance of the camera's own picture."""
    from PIL import JpegImagePlugin

    codes = raw.thumbnail
    if isinstance(codes, bytes):
        try:
            picture = JpegImagePlugin.JpegImageFile(io.BytesIO(codes))
            picture.draft("RGB", (300, 300))
            check_part("the preview", picture.size, raw.size)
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


def _gain(pixels: Floats, preview: Doubles | None, baseline_stops: float) -> float:
    """The gain that matches the mid-tones to the preview. With none, it blends a typical and a metered gain."""
    step = sample_step(*pixels.shape[:2])
    mid_tones = np.percentile(_luminance(np.atleast_3d(pixels)[::step, ::step], PRIMARIES), _MID_TONES).clip(1e-9)
    if preview is None:
        return float(np.clip(np.sqrt(_USUAL_GAIN * _MID_GREY / np.median(mid_tones)), 1, _MOST_METERED_GAIN))
    least, most = _LEAST_GAIN * 2 ** min(baseline_stops, 0), _MOST_GAIN * 2 ** max(baseline_stops, 0)
    return float(np.clip(np.median(np.percentile(preview, _MID_TONES) / mid_tones), least, most))


def _luminance(light: Any, primaries: str) -> Doubles:
    weights = luminance_weights(primaries) if light.shape[2] == 3 else np.ones(1)
    return np.asarray(np.einsum("yxc,c->yx", light, weights), np.float64)


RAW = Handler(recognises=is_raw, guesses=is_headerless_raw, open=open_raw, find_other_metadata=raw_other_metadata)
