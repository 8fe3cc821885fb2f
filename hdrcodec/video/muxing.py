"""Compresses a clip's two tracks, and interleaves them with whatever is copied."""

from collections import deque
from fractions import Fraction
from typing import Any

import numpy as np

from hdrcodec.files.video import tracks
from hdrcodec.methods.header.header import pack_header
from hdrcodec.methods.sidecar.record import SIDECAR_RECORD
from hdrcodec.video.layers import Layers
from hdrcodec.video.output import VideoOutput, frame_of, timed

_QUALITIES = (1, 50, 90, 100)
_SDR_FACTORS, _HDR_FACTORS = (38, 26, 18, 10), (38, 28, 20, 8)  # x264's constant rate factors
_BT709, _LIMITED_RANGE, _FULL_RANGE = 1, 1, 2


class Muxer:
    def __init__(self, output: VideoOutput, quality: float, *, copy_picture: bool, strip: bool | str) -> None:
        self._output, self._quality, self._copy_picture, self._strip = output, quality, copy_picture, strip
        self._headers, self._sent = deque[bytes](), b""
        self._sdr: Any = None
        self._hdr: Any = None

    def add(self, layers: Layers, time: Fraction) -> None:
        with self._output.writing():
            if self._hdr is None:
                self._add_tracks(layers)
            if self._output.copier:
                self._output.copier.copy_until(float(time))
            if self._sdr:
                # 4:2:0, which every player has, needs even sides.
                even = np.pad(layers.sdr, [(0, side % 2) for side in layers.sdr.shape[:2]] + [(0, 0)], "edge")
                picture = tracks.pyav().VideoFrame.from_ndarray(even, format="rgb24")
                picture = picture.reformat(format="yuv420p", dst_colorspace=_BT709, dst_color_range=_LIMITED_RANGE)
                self._output.container.mux(self._sdr.encode(timed(picture, time)))
            small = frame_of(layers.codes, "yuv444p10le")
            small.color_range = _FULL_RANGE
            self._headers.append(pack_header(layers.header, SIDECAR_RECORD))
            self._mux_hdr(self._hdr.encode(timed(small, time)))

    def finish(self) -> None:
        with self._output.writing():
            self._output.container.mux(self._sdr.encode(None) if self._sdr else [])
            self._mux_hdr(self._hdr.encode(None))

    def _add_tracks(self, layers: Layers) -> None:
        copier = self._output.copier
        if copier and self._copy_picture:
            first = copier.add_picture()
        else:
            even_sides = [side + side % 2 for side in layers.sdr.shape[:2]]
            first = self._sdr = self._h264(even_sides, "yuv420p", _SDR_FACTORS, {})
            context = first.codec_context
            context.colorspace = context.color_primaries = context.color_trc = _BT709
            context.color_range = _LIMITED_RANGE
            self._output.keep_pixel_shape(first)
        # Without B-frames, packets come in the order of their headers, and a cut file has no holes.
        self._hdr = self._h264(layers.codes.shape[1:], "yuv444p10le", _HDR_FACTORS, {"bf": "0", "tune": "psnr"})
        self._hdr.codec_context.color_range = _FULL_RANGE
        self._hdr.metadata.update(title="HDR data for hdrcodec", handler_name="HDR data for hdrcodec")
        first.disposition, self._hdr.disposition = tracks.pyav().stream.Disposition.default.value, 0
        if copier:
            copier.add_sound()
            copier.add_metadata(strip=self._strip)

    def _h264(self, shape: Any, pixel_format: str, factors: tuple[int, ...], options: dict[str, str]) -> Any:
        factor = {"crf": f"{np.interp(self._quality, _QUALITIES, factors):.1f}"}
        return self._output.add_encoder("libx264", shape, pixel_format, factor | options)

    def _mux_hdr(self, packets: list[Any]) -> None:
        for packet in packets:
            header = self._headers.popleft()
            if packet.is_keyframe or header != self._sent:
                data, self._sent = tracks.with_sei_header(bytes(packet), header), header
                marked = tracks.pyav().Packet(len(data))  # with its own buffer, as the muxer may hold it for a while
                marked.update(data)
                for name in ("stream", "time_base", "pts", "dts", "duration", "is_keyframe"):
                    setattr(marked, name, getattr(packet, name))
                packet = marked
            self._output.container.mux(packet)
