"""Compresses a clip's two tracks, and interleaves them with whatever is copied."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from typing import Any, Self

import numpy as np

from hdrcodec.core.errors import blaming, naming
from hdrcodec.files.video import sei, tracks
from hdrcodec.methods.header.header import pack_header
from hdrcodec.methods.sidecar.record import SIDECAR_RECORD
from hdrcodec.video.layers import Layers

_QUALITIES = (1, 50, 90, 100)
_SDR_FACTORS, _HDR_FACTORS = (38, 26, 18, 10), (38, 28, 20, 8)  # x264's constant rate factors
_TICKS = 90_000
_BT709, _LIMITED_RANGE, _FULL_RANGE = 1, 1, 2


class Muxer:
    def __init__(
        self, path: str, name: str, format: str, rate: Fraction, quality: float, donor: Any, *, copy_picture: bool
    ) -> None:
        """`donor` is an open video whose sound, and with `copy_picture` whose picture, is copied."""
        self._av, self._name, self._rate, self._quality = tracks.pyav(), name, rate, quality
        self._donor, self._copy_picture = donor, copy_picture
        self._headers, self._sent = deque[bytes](), b""
        self._sdr: Any = None
        self._hdr: Any = None
        self._copies: dict[int, Any] = {}
        self._copied: Iterator[Any] = iter(())
        with self._writing():
            # With its index in front, a file plays while it downloads, and keeps its first frames if it is cut short.
            self._output = self._av.open(
                f"file:{path}", "w", format=format, options={"movflags": "+faststart"} if format == "mp4" else {}
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        try:
            if kind is None:
                with self._writing():
                    self._output.mux(self._sdr.encode(None) if self._sdr else [])
                    self._mux_hdr(self._hdr.encode(None))
                    self._copy_until(float("inf"))
                    self._output.close()
        finally:
            with suppress(Exception):
                self._output.close()

    def add(self, layers: Layers, time: Fraction) -> None:
        with self._writing():
            if self._hdr is None:
                self._add_tracks(layers)
            self._copy_until(float(time))
            if self._sdr:
                # 4:2:0, which every player has, needs even sides.
                even = np.pad(layers.sdr, [(0, side % 2) for side in layers.sdr.shape[:2]] + [(0, 0)], "edge")
                picture = self._av.VideoFrame.from_ndarray(even, format="rgb24")
                picture = picture.reformat(format="yuv420p", dst_colorspace=_BT709, dst_color_range=_LIMITED_RANGE)
                self._output.mux(self._sdr.encode(_timed(picture, time)))
            small = self._av.VideoFrame(layers.codes.shape[2], layers.codes.shape[1], "yuv444p10le")
            for plane, codes in zip(small.planes, layers.codes, strict=True):
                plane.update(np.pad(codes, [(0, 0), (0, plane.line_size // 2 - codes.shape[1])]).astype("<u2"))
            small.color_range = _FULL_RANGE
            self._headers.append(pack_header(layers.header, SIDECAR_RECORD))
            self._mux_hdr(self._hdr.encode(_timed(small, time)))

    def _add_tracks(self, layers: Layers) -> None:
        if self._copy_picture:
            first = self._copy(self._donor.streams.video[0])
        else:
            first = self._sdr = self._h264(
                [side + side % 2 for side in layers.sdr.shape[:2]], "yuv420p", _SDR_FACTORS, {}
            )
            context = first.codec_context
            context.colorspace = context.color_primaries = context.color_trc = _BT709
            context.color_range = _LIMITED_RANGE
        # Without B-frames, packets come in the order of their headers, and a cut file has no holes.
        self._hdr = self._h264(layers.codes.shape[1:], "yuv444p10le", _HDR_FACTORS, {"bf": "0", "tune": "psnr"})
        self._hdr.codec_context.color_range = _FULL_RANGE
        self._hdr.metadata.update(title="HDR data for hdrcodec", handler_name="HDR data for hdrcodec")
        first.disposition, self._hdr.disposition = self._av.stream.Disposition.default.value, 0
        if self._donor:
            for stream in self._donor.streams.audio:
                self._copy(stream)
            if self._copies:
                self._copied = tracks.whole_packets(
                    self._donor, *(self._donor.streams[index] for index in self._copies)
                )

    def _h264(self, shape: Any, pixel_format: str, factors: tuple[int, ...], options: dict[str, str]) -> Any:
        settings = {
            "crf": f"{np.interp(self._quality, _QUALITIES, factors):.1f}",
            "g": str(max(round(2 * self._rate), 1)),
        }
        stream = self._output.add_stream("libx264", self._rate, settings | options)
        (stream.height, stream.width), stream.pix_fmt = shape, pixel_format
        stream.time_base = stream.codec_context.time_base = Fraction(1, _TICKS)
        stream.thread_type = "FRAME"
        return stream

    def _copy(self, stream: Any) -> Any:
        copy = self._copies[stream.index] = self._output.add_stream_from_template(stream, opaque=True)
        copy.metadata.update(stream.metadata)
        return copy

    def _copy_until(self, time: float) -> None:
        for packet in self._copied:
            reached = (packet.dts or packet.pts or 0) * packet.time_base > time
            packet.stream = self._copies[packet.stream.index]
            self._output.mux(packet)
            if reached:
                return

    def _mux_hdr(self, packets: list[Any]) -> None:
        for packet in packets:
            header = self._headers.popleft()
            if packet.is_keyframe or header != self._sent:
                data, self._sent = sei.prepend(bytes(packet), header), header
                marked = self._av.Packet(len(data))  # with a buffer of its own, since the muxer may hold it for a while
                marked.update(data)
                for name in ("stream", "time_base", "pts", "dts", "duration", "is_keyframe"):
                    setattr(marked, name, getattr(packet, name))
                packet = marked
            self._output.mux(packet)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with naming(self._name), blaming("cannot be written"):
            yield


def _timed(frame: Any, time: Fraction) -> Any:
    frame.pts, frame.time_base = round(time * _TICKS), Fraction(1, _TICKS)
    return frame
