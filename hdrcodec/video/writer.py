"""Writes a clip."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hdrcodec.api.reading import read
from hdrcodec.core import storage
from hdrcodec.core.errors import HdrCodecError, OptionError, check_choice, check_range, check_whole, error_context
from hdrcodec.core.image import HdrImage, as_image, provenance_of, with_pixels
from hdrcodec.core.metadata.exif import as_stored
from hdrcodec.core.planes import finite_pixels
from hdrcodec.files.handler import ReadOptions
from hdrcodec.files.signatures import is_video
from hdrcodec.files.video import tracks
from hdrcodec.files.video.format import image_of, whole_frames
from hdrcodec.methods.header.header import Clip
from hdrcodec.methods.method import MOST_SCALE
from hdrcodec.methods.plan import DEFAULT_QUALITY
from hdrcodec.methods.table import ReadRequest
from hdrcodec.tonemapping.natural.analysis import Intent
from hdrcodec.tonemapping.natural.metering import chosen_stops
from hdrcodec.video.layers import LayerSplitter
from hdrcodec.video.muxing import Muxer
from hdrcodec.video.numbering import frame_numbers, numbered
from hdrcodec.video.output import check_extension, video_output

_USUAL_FPS = 24


def encode(
    source: storage.PathLike | Iterable[HdrImage | ArrayLike],
    target: storage.PathLike,
    *,
    fps: float | Fraction | None = None,
    sdr: storage.PathLike | None = None,
    quality: float = DEFAULT_QUALITY,
    scale: int = 4,
    exposure: float | str = "auto",
    strip: bool | str = False,
    progress: Callable[[int, int | None], None] | None = None,
    **read_options: Any,
) -> None:
    """Writes an MP4 or MKV, whole or not at all.

    Args:
        source: a pattern such as "frames/%04d.exr", a PQ or HLG video, or any iterable of images.
        fps: for frames that have no times of their own or from `sdr`; by default 24.
        sdr: a video whose picture and sound are copied unchanged. Otherwise the source gives both.
        scale: how many times smaller the HDR track is, each way.
        exposure: "auto", or stops: how bright the generated SDR picture is.
        strip: True leaves out the source's metadata, and "gps" only its GPS location.
        progress: called with the number of frames done, and the total if it is known.
    """
    options, path = ReadRequest(**read_options).for_format, Path(target)
    check_range("quality", quality, 1, 100)
    stops = chosen_stops(exposure)
    if stops is not None and sdr:
        raise OptionError("exposure applies to a generated SDR picture, not to a video from sdr")
    check_whole("scale", scale, 1, MOST_SCALE)
    check_range("fps", _USUAL_FPS if fps is None else fps, 0.01, 500)
    check_extension(path)
    check_choice("value for strip", strip, (False, True, "gps"))
    # The inputs close first, because the target may be one of them, and Windows does not replace an open file.
    with error_context(storage.name_of(source)), ExitStack() as outputs, ExitStack() as inputs:
        donor = storage.name_of(sdr) or (storage.name_of(source) if is_video(storage.start_of(source)) else None)
        rate = _rate(inputs, donor, fps)
        numbers, images = _source(inputs, source, options, read_options)
        pictures = (
            _pictures(inputs.enter_context(tracks.opened(os.fspath(sdr))), os.fspath(sdr), options) if sdr else None
        )
        splitter = LayerSplitter(float(rate), scale)
        output = outputs.enter_context(video_output(path, rate, donor))
        muxer = Muxer(output, quality, copy_picture=bool(sdr), strip=strip)
        size = None
        for index, (current, following) in enumerate(pairwise(chain(images, [None]))):
            assert current is not None
            (image, time), number = current, numbers.start + index
            pixels, codes = finite_pixels(image.pixels), None
            options.limits.check(pixels.shape[1], len(pixels))
            if pixels.shape[:2] != (size := size or pixels.shape[:2]):
                raise HdrCodecError(
                    f"frame {number} is {pixels.shape[1]}x{len(pixels)}, but the first is {size[1]}x{size[0]}"
                )
            if pictures:
                pixels, codes, time = _beside_sdr(pixels, pictures, number, following is None, str(sdr))
            rgb = np.ascontiguousarray(np.broadcast_to(pixels, (*pixels.shape[:2], 3)))
            intent = Intent(exposure=stops, is_display_referred=provenance_of(image).is_display_referred)
            layers = splitter(rgb, image.primaries, codes, intent)
            layers = replace(layers, header=replace(layers.header, clip=Clip(numbers.start, following is None)))
            muxer.add(layers, index / rate if time is None else time)
            if progress:
                progress(index + 1, len(numbers) or None)
        if size is None:
            raise HdrCodecError("there are no frames to encode")
        muxer.finish()


def _rate(stack: ExitStack, donor: str | None, fps: float | Fraction | None) -> Fraction:
    asked = None if fps is None else Fraction(fps).limit_denominator(1001)
    if donor is None:
        return asked or Fraction(_USUAL_FPS)
    own = Fraction(stack.enter_context(tracks.opened(donor)).streams.video[0].guessed_rate or _USUAL_FPS)
    if asked and abs(asked / own - 1) > 0.002:
        raise OptionError(f"fps is {float(asked):g}, but {donor} has its own timing, at {float(own):g}")
    return own


def _source(
    stack: ExitStack, source: Any, options: ReadOptions, read_options: dict[str, Any]
) -> tuple[range, Iterator[tuple[HdrImage, Fraction | None]]]:
    """The frames' numbers, as far as they are known, and each frame with its time, if it has one."""
    if not isinstance(source, str | os.PathLike):
        return range(0), ((image, None) for image in _at_one_gain(map(as_image, source)))
    if is_video(storage.start_of(source)):
        container = stack.enter_context(tracks.opened(os.fspath(source)))
        stream, frames = container.streams.video[0], whole_frames(container, options)
        return range(stream.frames), ((image_of(frame, options), tracks.seconds(frame, stream)) for frame in frames)
    numbers = frame_numbers(Path(source))
    images = (read(numbered(Path(source), number), **read_options) for number in numbers)
    return numbers, ((image, None) for image in _at_one_gain(images))


def _at_one_gain(images: Iterable[HdrImage]) -> Iterator[HdrImage]:
    """Raw frames are each exposed for their own content, which would flicker. The first one's gain serves them all."""
    first = None
    for image in images:
        own = provenance_of(image).metered_gain
        first = first or own
        yield with_pixels(image, pixels=image.pixels * np.float32(first / own)) if own and first else image


def _pictures(container: Any, name: str, options: ReadOptions) -> Iterator[tuple[Any, Fraction]]:
    stream = container.streams.video[0]
    try:
        for frame in tracks.decoded(stream, tracks.whole_packets(container, stream), options.limits):
            yield frame, tracks.seconds(frame, stream)
    except HdrCodecError as error:
        error.file = name
        raise


def _beside_sdr(
    pixels: Any, pictures: Iterator[tuple[Any, Fraction]], number: int, is_last: bool, name: str
) -> tuple[Any, Any, Fraction]:
    """The pixels turned as the SDR frame is stored, its codes, and its time."""
    frame, time = next(pictures, (None, Fraction()))
    if frame is None:
        raise HdrCodecError(f"the SDR video is shorter: it has nothing for frame {number}", name)
    if is_last and next(pictures, None):
        raise HdrCodecError(f"the SDR video is longer: it goes on after frame {number}", name)
    pixels = as_stored(pixels, tracks.frame_orientation(frame))
    height, width = pixels.shape[:2]
    if frame.width not in (width, width + width % 2) or frame.height not in (height, height + height % 2):
        raise HdrCodecError(
            f"at frame {number} the SDR video is {frame.width}x{frame.height}, but the HDR is {width}x{height}", name
        )
    return pixels, tracks.rgb_codes(frame)[:height, :width], time
