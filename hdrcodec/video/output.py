"""A video file while it is being written."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from hdrcodec.core import storage
from hdrcodec.core.errors import HdrCodecError, OptionError
from hdrcodec.core.metadata.exif import upright_size
from hdrcodec.files.video import tracks
from hdrcodec.video.copying import Copier

MUXERS = {".mp4": "mp4", ".mkv": "matroska"}
_TICKS = 90_000
# With its index in front, a file plays while it downloads, and keeps its first frames if it is cut short.
_MP4_OPTIONS = {"movflags": "+faststart+use_metadata_tags"}


class VideoOutput:
    def __init__(self, container: Any, name: str, rate: Fraction, donor: Any) -> None:
        self.container, self.rate, self._name = container, rate, name
        self.copier = Copier(donor, container) if donor else None
        self._donor = donor

    def add_encoder(self, codec: str, shape: Any, pixel_format: str, options: dict[str, str]) -> Any:
        stream = self.container.add_stream(codec, self.rate, {"g": str(max(round(2 * self.rate), 1))} | options)
        context = stream.codec_context
        (context.height, context.width), context.pix_fmt = shape, pixel_format
        stream.time_base = context.time_base = Fraction(1, _TICKS)
        context.thread_type = "FRAME"
        return stream

    def keep_pixel_shape(self, stream: Any) -> None:
        """Gives the stream the donor's pixel aspect ratio, as it is once the frames are upright."""
        source = self._donor.streams.video[0] if self._donor else None
        if source and source.sample_aspect_ratio not in (None, 0, 1):
            with tracks.opened(str(self._donor.name).removeprefix("file:")) as again:
                orientation = tracks.frame_orientation(next(again.decode(video=0)))
            across, down = source.sample_aspect_ratio.numerator, source.sample_aspect_ratio.denominator
            stream.codec_context.sample_aspect_ratio = Fraction(*upright_size(across, down, orientation))

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except (tracks.pyav().FFmpegError, OSError, ValueError) as error:
            if isinstance(error, HdrCodecError):
                raise
            # FFmpeg's own message would name the temporary file.
            cause = getattr(error, "strerror", None) or error
            copied = f" with what is copied from {str(self._donor.name).removeprefix('file:')}" if self._donor else ""
            raise HdrCodecError(f"cannot be written{copied}: {cause}", self._name) from error


def check_extension(path: Path) -> None:
    if path.suffix.lower() not in MUXERS:
        raise OptionError(f"{path}: a video's extension must be one of {', '.join(MUXERS)}")


@contextmanager
def video_output(path: Path, rate: Fraction, donor: str | None) -> Iterator[VideoOutput]:
    """The file appears only if the block ends well. `donor` is a video to copy from."""
    with ExitStack() as stack:
        try:
            file = stack.enter_context(storage.replacing(path))
        except OSError as error:
            raise HdrCodecError(f"cannot be written: {error.strerror}", str(path)) from error
        format = MUXERS[path.suffix.lower()]
        container = tracks.pyav().open(
            f"file:{storage.path_of(file)}", "w", format=format, options=_MP4_OPTIONS if format == "mp4" else {}
        )
        try:
            output = VideoOutput(container, str(path), rate, donor and stack.enter_context(tracks.opened(donor)))
            yield output
            with output.writing():
                if output.copier:
                    output.copier.finish()
                container.close()
        finally:
            with suppress(Exception):
                container.close()
        with output.writing():  # Windows does not replace a file that a player has open
            stack.close()


def timed(frame: Any, time: Fraction) -> Any:
    frame.pts, frame.time_base = round(time * _TICKS), Fraction(1, _TICKS)
    return frame


def frame_of(planes: Any, pixel_format: str) -> Any:
    """From planes of more than 8 bits."""
    frame = tracks.pyav().VideoFrame(planes[0].shape[1], len(planes[0]), pixel_format)
    for plane, codes in zip(frame.planes, planes, strict=True):
        plane.update(np.pad(codes, [(0, 0), (0, plane.line_size // 2 - codes.shape[1])]).astype("<u2"))
    return frame
