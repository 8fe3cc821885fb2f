"""Develops a raw file to linear light. LibRaw unpacks and demosaics it."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.primaries import conversion
from hdrcodec.core.errors import HdrCodecError, listed, warn, wrapping_errors
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage
from hdrcodec.core.kernels.resample import interpolate
from hdrcodec.core.libraries import import_extra
from hdrcodec.core.limits import Limits
from hdrcodec.core.metadata.exif import for_new_picture, upright, upright_size
from hdrcodec.core.threads import over_strips
from hdrcodec.files.raw.dng import TOP, Dng, parse_dng
from hdrcodec.files.raw.metadata import raw_exif, raw_xmp
from hdrcodec.files.raw.opcodes import shading_gains

PRIMARIES = "rec2020"
_DAMAGED = "the raw file is damaged or truncated, or from a camera that LibRaw does not know"
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # EXIF's, by LibRaw's
_LEAST_CLIPPED = 1e-3  # of the samples, for a pile at the greatest one to be clipping
_ROOT = 4  # LibRaw works in 16 bits. This root of a float keeps 24 stops to half a percent.


@frozen
class Raw:
    data: bytes
    libraw: Any  # rawpy's object
    dng: Dng | None
    sizes: Any  # as they were before developing, which changes LibRaw's
    orientation: int
    float_peak: float | None  # set if LibRaw has the roots of floats, as fractions of this

    @property
    def channels(self) -> int:
        return 1 if self.libraw.num_colors == 1 else 3

    @property
    def size(self) -> tuple[int, int]:
        """Of the developed picture."""
        rows, columns = self.crop
        return upright_size(columns.stop - columns.start, rows.stop - rows.start, self.orientation)

    @property
    def crop(self) -> tuple[slice, slice]:
        """The rows and columns to keep of LibRaw's picture, whose pixels it has made square."""
        sizes = self.sizes
        across, down = max(sizes.pixel_aspect, 1), 1 / min(sizes.pixel_aspect or 1, 1)

        def span(start: float, length: float, whole: int, scale: float) -> slice:
            start, stop = max(start, 0), min(start + length, whole)
            start, stop = (start, stop) if stop - start >= 1 else (0, whole)
            return slice(
                round(start * scale), min(round(start * scale) + round((stop - start) * scale), round(whole * scale))
            )

        left, top, width, height = (self.dng and self.dng.crop) or (0, 0, np.inf, np.inf)
        rows = span(top - sizes.top_margin, height, sizes.height, down)
        return rows, span(left - sizes.left_margin, width, sizes.width, across)

    @property
    def thumbnail(self) -> Any:
        """A JPEG's bytes, an array, or None."""
        with suppress(_rawpy().LibRawError):
            return self.libraw.extract_thumb().data
        return None


@frozen
class Levels:
    balance: list[float]  # the multipliers of red, green, blue and the second green
    white: float  # where the sensor clips, as a fraction of its nominal range


@contextmanager
def opened_raw(data: bytes, limits: Limits | None = None) -> Iterator[Raw]:
    """Without `limits`, only its header is read."""
    dng, readable, peak = parse_dng(data), data, None
    if limits and dng and dng.is_truncated:
        raise HdrCodecError("the raw file is damaged or truncated (its picture runs past its end)")
    if dng and dng.needs_recoding:
        samples = dng.linear_samples(limits) if limits else None
        if samples is not None and dng.has_floats:
            peak = float(samples[dng.active_area].max(initial=1e-30))
            samples = np.maximum(samples / np.float32(peak), 0) ** np.float32(1 / _ROOT)
        readable = dng.with_samples(samples)
    with wrapping_errors(_DAMAGED), _rawpy().RawPy() as libraw:
        libraw.open_buffer(io.BytesIO(readable))
        if limits:
            limits.check(libraw.sizes.raw_width, libraw.sizes.raw_height)
            libraw.unpack()
        yield Raw(data, libraw, dng, libraw.sizes, orientation_of_raw(libraw), peak)


def levels_of(raw: Raw) -> Levels:
    libraw, black, nominal = raw.libraw, min(raw.libraw.black_level_per_channel), int(raw.libraw.white_level)
    white = white_level_of(libraw) if raw.float_peak is None else nominal
    balance = _white_balance_of(libraw)
    if not (black < white and max(balance) < 64 * min(balance)):
        raise HdrCodecError("the raw file has no usable white balance or white level")
    return Levels(balance, (white - black) / (nominal - black))


def orientation_of_raw(libraw: Any) -> int:
    return _ORIENTATIONS[libraw.sizes.flip & 7]


def white_level_of(libraw: Any) -> int:
    """The value at which the sensor clips. Many clip below their nominal level, which would turn highlights magenta."""
    nominal = int(libraw.white_level)
    white = min([nominal, *(level for level in libraw.camera_white_level_per_channel or () if 2 * level > nominal)])
    samples = libraw.raw_image_visible[::3, ::3]
    greatest = int(samples.max(initial=0))
    is_piled = np.count_nonzero(samples == greatest) > max(_LEAST_CLIPPED * samples.size, 4)
    return greatest if 0.75 * white < greatest < white and is_piled else white


def developed(raw: Raw, levels: Levels) -> HdrImage:
    """Upright, on a scale where the sensor's most sensitive colour clips at 1, before any shading is corrected."""
    shading = _shading_of(raw)
    if raw.float_peak is None and shading is None:
        # Blending keeps the light of the colours that have not clipped, and makes what has clipped neutral.
        pixels = _demosaiced(raw, levels, _rawpy().HighlightMode.Blend, _rawpy().ColorSpace.Rec2020)
    else:
        pixels = _from_camera_colours(raw, levels, shading)
    _warn_of_the_rest(raw, is_shaded=shading is not None)
    pixels, thumbnail = upright(pixels[raw.crop], raw.orientation), raw.thumbnail
    exif = raw_exif(raw.data, raw.libraw, thumbnail if isinstance(thumbnail, bytes) else None)
    exif = for_new_picture(exif, pixels.shape[1], len(pixels))
    return HdrImage(pixels, PRIMARIES, exif=exif, xmp=raw_xmp(raw.data))


def _rawpy() -> Any:
    return import_extra("raw", "reading a camera's raw file")


def _white_balance_of(libraw: Any) -> list[float]:
    balance = libraw.camera_whitebalance
    if not min(balance[:3]) > 0:
        balance = libraw.daylight_whitebalance
    return [*balance[:3], balance[3] or balance[1]] if min(balance[:3]) > 0 else [1.0] * 4


def _demosaiced(raw: Raw, levels: Levels, highlights: Any, colour_space: Any) -> Floats:
    libraw, balance = raw.libraw, [each ** (1 / _ROOT if raw.float_peak else 1) for each in levels.balance]
    samples = libraw.postprocess(
        user_wb=balance,
        user_sat=round(levels.white * (libraw.white_level - min(libraw.black_level_per_channel))),
        user_flip=0,
        adjust_maximum_thr=0,
        highlight_mode=highlights,
        output_color=colour_space,
        output_bps=16,
        gamma=(1, 1),
        no_auto_bright=True,
    )
    return np.asarray(np.multiply(samples, np.float32(max(balance) / min(balance) / TOP), dtype=np.float32))


def _shading_of(raw: Raw) -> Floats | None:
    opcodes = [each for each in raw.dng.opcodes if each.is_shading] if raw.dng else []
    if raw.dng is None or not opcodes or raw.libraw.num_colors != raw.channels:
        return None
    with suppress(HdrCodecError):  # a warning then names the shading as not applied
        return shading_gains(opcodes, (raw.sizes.width, raw.sizes.height), raw.dng.pattern, raw.channels)
    return None


def _from_camera_colours(raw: Raw, levels: Levels, shading: Floats | None) -> Floats:
    """LibRaw's last steps, in floating point and with the lens's shading undone."""
    pixels = _demosaiced(raw, levels, _rawpy().HighlightMode.Ignore, _rawpy().ColorSpace.raw)
    (height, width, colours), to_rec709 = pixels.shape, raw.libraw.color_matrix
    if colours != raw.channels:
        raise HdrCodecError(f"a raw file of floats must have one colour or three, not {colours}")
    matrix = conversion("rec709", PRIMARIES) @ (to_rec709[:, :3] if to_rec709.any() else np.eye(3))
    # Floats are clipped only if they end just at their white. A merge may stop short of it, or go beyond.
    clip = 1 if abs((raw.float_peak or 1) - 1) < 0.01 else np.inf

    def finish(top: int, bottom: int) -> None:
        light = (
            pixels[top:bottom] if raw.float_peak is None else pixels[top:bottom] ** _ROOT * np.float32(raw.float_peak)
        )
        # As in LibRaw's blending, a pixel keeps the saturation that it has once all its colours are clipped alike.
        spreads = [each.std(axis=2, keepdims=True) for each in (np.minimum(light, clip), light)]
        saturation = np.where(light.max(axis=2, keepdims=True) > clip, spreads[0] / (spreads[1] + 1e-9), 1)
        if shading is not None:
            ratios = shading.shape[1] / height, shading.shape[2] / width
            light = light * np.dstack([interpolate(plane, ratios, top, bottom, width) for plane in shading])
        light = light + (saturation - 1) * (light - light.mean(axis=2, keepdims=True))
        pixels[top:bottom] = np.maximum(light @ matrix.T.astype(np.float32) if colours == 3 else light, 0)

    over_strips(finish, height, width)
    return pixels


def _warn_of_the_rest(raw: Raw, *, is_shaded: bool) -> None:
    if (frames := raw.dng.frames if raw.dng else 1 + _has_second_frame(raw.data)) > 1:
        rest = f"{frames - 1} more frame{'s' * (frames > 2)}" if raw.dng else "its other frames"
        warn(f"only the raw file's first frame was read; left out: {rest}")
    if raw.dng is None:
        return
    left = raw.dng.other_opcodes + [each for each in raw.dng.opcodes if each.is_shading and not is_shaded]
    if names := list(dict.fromkeys(each.name for each in left)):
        warn(f"the raw file's corrections for {listed(names)} were not applied")
    if raw.dng.has_transparency:
        warn("the raw file's transparency mask was left out")


def _has_second_frame(data: bytes) -> bool:
    """rawpy does not count them, but LibRaw refuses at once to unpack one that is not there."""
    with suppress(_rawpy().LibRawError), _rawpy().RawPy() as libraw:
        libraw.open_buffer(io.BytesIO(data))
        libraw.set_unpack_params(shot_select=1)
        libraw.unpack()
        return True
    return False
