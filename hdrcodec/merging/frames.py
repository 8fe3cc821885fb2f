"""The frames of a bracket, and the exposure of each."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core import storage
from hdrcodec.core.colour.transfer import linear_to_srgb
from hdrcodec.core.errors import HdrCodecError, collecting_warnings, error_context
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage, with_pixels, with_provenance
from hdrcodec.core.kernels.pointwise import look_up
from hdrcodec.core.limits import Limits
from hdrcodec.core.metadata import exif_values as tags
from hdrcodec.core.planes import finite_pixels, sample_step
from hdrcodec.files.handler import ReadOptions
from hdrcodec.files.raw.developing import Levels, developed, levels_of, opened_raw
from hdrcodec.files.raw.format import RAW
from hdrcodec.files.raw.metadata import raw_other_metadata
from hdrcodec.files.table import recognise

TOP = 65535
_TO_CODES = (TOP * linear_to_srgb(np.linspace(0, 1, 8193) ** 2)).astype(np.float32)  # by the root of the light
_SAME_WITHIN = 1.02
_NEARLY_TOP, _PILE = 0.985, 0.001  # a code with that fraction of a frame's samples is where it clips
_MOST_DARKENING = 0.02  # of the signal, by which a longer exposure may be the darker


@frozen
class Frame:
    name: str
    codes: NDArray[np.uint16]  # height x width x channels, from 0 to `TOP`
    is_linear: bool  # the codes are linear light under the sRGB curve, with no camera response
    described: HdrImage  # one pixel, with the frame's primaries and metadata
    exposure: float = 1.0
    coverage: NDArray[np.bool_] | None = None  # where it has pixels, once it has been moved

    @property
    def sample(self) -> NDArray[np.uint16]:
        step = sample_step(*self.codes.shape[:2])
        return self.codes[::step, ::step]


def load_frames(sources: Sequence[Any], limits: Limits) -> list[Frame]:
    names = [storage.name_of(source) or f"frame {number}" for number, source in enumerate(sources, 1)]
    files: dict[int, tuple[str, bytes]] = {}
    for number, (name, source) in enumerate(zip(names, sources, strict=True)):
        with error_context(name):
            files |= {} if isinstance(source, np.ndarray) else {number: (name, storage.load(source))}
    frames, levels = list[Frame](), _shared_levels(list(files.values()), limits)
    for number, (name, source) in enumerate(zip(names, sources, strict=True)):
        with error_context(name):
            frame = _from_file(*files.pop(number), levels, limits) if number in files else _from_array(name, source)
            first = frames[0] if frames else frame
            if frame.codes.shape != first.codes.shape:
                raise HdrCodecError(f"its size is {_size(frame)}, but that of {first.name} is {_size(first)}")
            if (frame.is_linear, frame.described.primaries) != (first.is_linear, first.described.primaries):
                raise HdrCodecError(f"it is not of the same kind or colour space as {first.name}")
        frames.append(frame)
    return frames if frames[0].is_linear else _at_full_range(frames)


def _at_full_range(frames: list[Frame]) -> list[Frame]:
    """Frames may clip below the top code, as 12-bit samples in 16 bits and video levels do."""
    samples = [frame.sample for frame in frames]
    black, white = min(int(each.min()) for each in samples), max(int(frame.codes.max()) for frame in frames)

    def piles_up(code: int) -> bool:
        return any(np.mean(np.abs(each - float(code)) <= white / 500) > _PILE for each in samples)

    if white > _NEARLY_TOP * TOP or white == black:
        return frames
    black = black if piles_up(white) and piles_up(black) and black < white / 8 else 0
    white = white if piles_up(white) else (1 << white.bit_length()) - 1
    table = np.rint((np.arange(TOP + 1.0) - black) * TOP / (white - black)).clip(0, TOP).astype(np.uint16)
    return [replace(frame, codes=table[frame.codes]) for frame in frames]


def with_exposures(frames: list[Frame], times: Sequence[float] | None) -> list[Frame]:
    """Sets each exposure, and sorts from dark to bright. Aperture and ISO count if every frame states them."""
    exposures = np.array([_seconds(frame) for frame in frames] if times is None else times, np.float64)
    for tag, power in ((tags.F_NUMBER, -2), (tags.ISO, 1)):
        values = np.array([tags.number_in(frame.described.exif, tag) or 0 for frame in frames], np.float64)
        exposures *= values**power if (values > 0).all() else 1
    exposed = (replace(frame, exposure=float(exposure)) for frame, exposure in zip(frames, exposures, strict=True))
    frames = sorted(exposed, key=lambda frame: frame.exposure)
    if not _differ(frames[0], frames[-1]):
        raise HdrCodecError(f"it has the same exposure as {frames[0].name}, and so do all the frames", frames[-1].name)
    for darker, brighter in pairwise(frames):
        if _differ(darker, brighter) and brighter.sample.mean() < darker.sample.mean() - _MOST_DARKENING * TOP:
            raise HdrCodecError(
                f"it is darker than {darker.name}, though it is said to have more exposure; "
                "--times must be in the order of the files",
                brighter.name,
            )
    return frames


def middle_of(frames: list[Frame]) -> int:
    """The place of the middle exposure among sorted frames. One that is repeated counts once."""
    distinct = [0, *(place for place in range(1, len(frames)) if _differ(frames[place - 1], frames[place]))]
    return distinct[len(distinct) // 2]


def _differ(darker: Frame, brighter: Frame) -> bool:
    return brighter.exposure >= _SAME_WITHIN * darker.exposure


def _shared_levels(files: list[tuple[str, bytes]], limits: Limits) -> Levels | None:
    """Automatic white balance drifts, and only the brighter raw frames show where the sensor clips."""
    found = []
    for name, data in files:
        if RAW.recognises(data):
            with error_context(name), collecting_warnings(), opened_raw(data, limits) as raw:
                found.append(levels_of(raw))
    return replace(found[0], white=min(each.white for each in found)) if found else None


def _from_file(name: str, data: bytes, levels: Levels | None, limits: Limits) -> Frame:
    handler = recognise(data).handler
    if handler is RAW:
        with opened_raw(data, limits) as raw:
            image = developed(raw, levels or levels_of(raw))
        return _from_light(name, with_provenance(image, other_metadata=raw_other_metadata(data)), is_linear=True)
    # Reading any signal as sRGB, and undoing that, gives its codes at one depth.
    opened = handler.open(data, ReadOptions(transfer="srgb", limits=limits))
    is_linear = False
    with suppress(HdrCodecError):
        stated = handler.open(data, ReadOptions(limits=limits))
        is_linear = stated.info.transfer == "linear" and "linear transfer" not in stated.info.assumed
    image = (stated if is_linear else opened).decode()
    if handler.find_other_metadata:
        image = with_provenance(image, other_metadata=handler.find_other_metadata(data))
    image = with_pixels(image, pixels=image.pixels / TOP) if image.integer else image
    return _from_light(name, image, is_linear=is_linear)


def _from_light(name: str, image: HdrImage, *, is_linear: bool) -> Frame:
    codes = look_up(np.sqrt(finite_pixels(image.pixels).clip(0, 1)), _TO_CODES, 0, 1)
    described = with_pixels(image, pixels=image.pixels[:1, :1].copy(), alpha=None)
    return Frame(name, np.rint(codes, out=codes).astype(np.uint16), is_linear, described)


def _from_array(name: str, array: NDArray[Any]) -> Frame:
    if (
        array.dtype not in (np.uint8, np.uint16)
        or array.ndim < 2
        or not array.size
        or array.shape[2:] not in ((), (3,))
    ):
        raise HdrCodecError(f"an array must be grey or RGB, in uint8 or uint16; this is {array.dtype} of {array.shape}")
    codes = np.atleast_3d(array).astype(np.uint16) * np.uint16(TOP // np.iinfo(array.dtype).max)
    return Frame(name, np.ascontiguousarray(codes), False, HdrImage([[0.0]]))


def _seconds(frame: Frame) -> float:
    exif = frame.described.exif
    stops = tags.number_in(exif, tags.SHUTTER_STOPS)
    seconds = tags.number_in(exif, tags.SECONDS) or (2.0**-stops if stops is not None and abs(stops) < 32 else 0)
    if not seconds > 0:
        raise HdrCodecError("its EXIF gives no exposure time; --times gives one for each file", frame.name)
    return seconds


def _size(frame: Frame) -> str:
    height, width, channels = frame.codes.shape
    return f"{width}x{height}{' in grey' if channels == 1 else ''}"
