"""Writes a clip's HDR as an ordinary 10-bit HEVC video in PQ or HLG, which HDR televisions play."""

import os
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.colour.cicp import HDR_TRANSFERS, REC2020_MATRIX
from hdrcodec.core.colour.logspace import affine
from hdrcodec.core.colour.primaries import luminance_weights
from hdrcodec.core.errors import HdrCodecError, collecting_warnings, error_context, repeat_warnings
from hdrcodec.core.image import HdrImage
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.kernels.resample import box_reduce
from hdrcodec.files.hdr_signal import HdrSignal
from hdrcodec.files.video import tracks
from hdrcodec.video.output import VideoOutput, frame_of, timed, video_output
from hdrcodec.video.reader import timed_frames

_LUMA = luminance_weights("rec2020")
_TO_YCC = np.array([_LUMA, ([0, 0, 1] - _LUMA) / (2 - 2 * _LUMA[2]), ([1, 0, 0] - _LUMA) / (2 - 2 * _LUMA[0])])
# `unpack` divides 16-bit samples by 16, so the matrix allows for that.
_TO_CODES = affine(_TO_YCC * [[876], [896], [896]] / (65535 / 16), np.array([64.0, 512.0, 512.0]))
_X265 = {"crf": "17", "preset": "veryfast", "x265-params": "log-level=none:repeat-headers=1:chromaloc=1"}
_LEAST_SIDE, _REORDERED = 16, 2  # x265's
_REC2020, _LIMITED_RANGE = 9, 1


def write_for_television(
    source: Path,
    target: Path,
    signal: HdrSignal,
    span: tuple[int, int | None],
    progress: Callable[[int, int | None], None],
    *,
    strip: bool | str = False,
    **read_options: Any,
) -> None:
    """`span` is how many frames to skip, and how many to write. The sound of those frames is copied."""
    with tracks.opened(os.fspath(source)) as container:
        rate = Fraction(container.streams.video[0].guessed_rate or 24)
    stream, start, first_warnings = None, Fraction(), list[str]()
    with error_context(str(source)), video_output(target, rate, os.fspath(source)) as output:
        assert output.copier is not None
        for done, (image, time) in enumerate(timed_frames(source, *span, read_options), 1):
            with collecting_warnings() as warnings:
                planes = _planes(image, signal)
            first_warnings = first_warnings or warnings  # every frame would repeat them
            with output.writing():
                if stream is None:
                    stream, start = _add_picture(output, planes[0].shape, signal), time if span[0] else Fraction()
                    output.copier.add_sound()
                    output.copier.add_metadata(strip=strip)
                output.copier.keep_between(start, float("inf") if span[1] is None else start + span[1] / rate)
                output.copier.copy_until(float(time))
                output.container.mux(stream.encode(timed(frame_of(planes, "yuv420p10le"), time - start)))
            progress(done, span[1])
        if stream is None:
            raise HdrCodecError(f"the clip ends before frame {span[0]}")
        with output.writing():
            for packet in stream.encode(None):
                packet.dts = packet.pts if done <= _REORDERED else packet.dts  # x265 leaves it unset in so short a clip
                output.container.mux(packet)
    repeat_warnings(first_warnings)


def _add_picture(output: VideoOutput, shape: tuple[int, ...], signal: HdrSignal) -> Any:
    stream = output.add_encoder("libx265", shape, "yuv420p10le", _X265)
    context = stream.codec_context
    context.color_primaries, context.color_trc = _REC2020, HDR_TRANSFERS[signal.transfer]
    context.colorspace, context.color_range = REC2020_MATRIX, _LIMITED_RANGE
    if output.container.format.name == "mp4":
        context.codec_tag = "hvc1"  # Apple's players take no other
    output.keep_pixel_shape(stream)
    return stream


def _planes(image: HdrImage, signal: HdrSignal) -> list[NDArray[Any]]:
    """Narrow-range 4:2:0, which needs even sides."""
    codes = signal.fit(image).codes(16)
    codes = np.pad(codes, [(0, max(side % 2, _LEAST_SIDE - side)) for side in codes.shape[:2]] + [(0, 0)], "edge")
    luma, *chroma = pointwise.mix(pointwise.unpack(codes), _TO_CODES)
    return [np.rint(plane) for plane in (luma, *(box_reduce(plane, 2) for plane in chroma))]
