"""Reads tracks through PyAV, and puts our header in H.264 as an SEI message, which other decoders skip."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError, wrapping_errors
from hdrcodec.core.libraries import import_extra
from hdrcodec.core.limits import Limits

DAMAGED = "the video is damaged or truncated"
# EXIF's, by the signs of the first two columns of a display matrix.
_ORIENTATIONS = {(-1, 0, 0, 1): 2, (-1, 0, 0, -1): 3, (1, 0, 0, -1): 4, (0, 1, 1, 0): 5, (0, 1, -1, 0): 6}
_ORIENTATIONS |= {(0, -1, -1, 0): 7, (0, -1, 1, 0): 8}
_COLOUR_TAGS = {"color_primaries": 2, "color_trc": 2, "colorspace": 2, "color_range": 0}  # with their "unspecified"
_BT709, _UNSPECIFIED = 1, 2
_UUID = bytes.fromhex("a1f4c6d25b0e4f7d9c386864726331a7")
_SEI, _USER_DATA = 6, 5


def pyav() -> Any:
    return import_extra("video", "video")


@contextmanager
def opened(path: str) -> Iterator[Any]:
    av = pyav()
    try:
        with wrapping_errors(DAMAGED):
            # Only a local file of these kinds: FFmpeg would otherwise follow URLs and playlists.
            options = {
                "protocol_whitelist": "file",
                "format_whitelist": "mov,mp4,matroska,webm,mpegts",
                "export_xmp": "1",
            }
            # From PyAV 19 on, a tag that is not UTF-8 is no error, and this keyword is gone.
            lenient = {"metadata_errors": "ignore"} if int(av.__version__.partition(".")[0]) < 19 else {}
            container = av.open(f"file:{Path(path).resolve(strict=True)}", options=options, **lenient)
        if not container.streams.video:
            container.close()
            raise HdrCodecError("it has no video track")
    except HdrCodecError as error:
        error.file = path
        raise
    with container:
        yield container


def whole_packets(container: Any, *streams: Any) -> Iterator[Any]:
    """The streams' packets, up to the first that is truncated."""
    # A transport stream's clock starts anywhere. In another container, that would be a wait before the first frame.
    start = Fraction(container.start_time or 0, 10**6) if container.format.name == "mpegts" else 0
    with wrapping_errors(DAMAGED):
        for packet in container.demux(*streams):
            if packet.is_corrupt:
                return
            if start and packet.pts is not None and packet.dts is not None:
                shift = round(start / packet.time_base)
                packet.pts, packet.dts = packet.pts - shift, packet.dts - shift
            if packet.size:
                yield packet


def decoded(stream: Any, packets: Iterator[Any], limits: Limits) -> Iterator[Any]:
    """Where a frame has no colour tags, it is given its container's."""
    with wrapping_errors(DAMAGED):
        limits.check(stream.codec_context.width, stream.codec_context.height)
        stream.codec_context.options = {"max_pixels": str(min(limits.pixels + 2**20, 2**31 - 1))}
        stream.codec_context.thread_type = "AUTO"
        stated = {name: getattr(stream.codec_context, name) for name in _COLOUR_TAGS}
        for packet in chain(packets, [None]):
            for frame in stream.codec_context.decode(packet):
                for name, unspecified in _COLOUR_TAGS.items():
                    if getattr(frame, name) == unspecified:
                        setattr(frame, name, stated[name])
                yield frame


def seconds(item: Any, stream: Any) -> Fraction:
    if item.pts is None:
        raise HdrCodecError(f"{DAMAGED} (a frame has no timestamp)")
    return Fraction(item.pts * stream.time_base)


def frame_orientation(frame: Any) -> int:
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return 1
    corners = np.frombuffer(bytes(matrix), np.int32)[[0, 1, 3, 4]].astype(float)
    return _ORIENTATIONS.get(tuple(np.rint(corners / max(np.abs(corners).max(), 1)).astype(int).tolist()), 1)


def rgb_codes(frame: Any) -> Bytes:
    """An untagged picture is Rec.709 if it is high definition, as in players."""
    matrix = _BT709 if frame.colorspace == _UNSPECIFIED and frame.height > 576 else None
    return np.ascontiguousarray(frame.to_ndarray(format="rgb24", src_colorspace=matrix))


def planes_of(frame: Any) -> NDArray[np.uint16]:
    """For a 4:4:4 frame of more than 8 bits."""
    return np.array([np.frombuffer(plane, "<u2").reshape(frame.height, -1)[:, : frame.width] for plane in frame.planes])


def hdr_track(path: str) -> int | None:
    """The index of the track that has our headers."""
    with opened(path) as container:
        waiting = {stream.index for stream in container.streams.video[1:]}
        for packet in whole_packets(container, *container.streams.video[1:]) if waiting else ():
            if packet.stream.index in waiting and sei_header(bytes(packet)):
                return int(packet.stream.index)
            waiting.discard(packet.stream.index)
            if not waiting:
                break
    return None


def with_sei_header(packet: bytes, header: bytes) -> bytes:
    """Prepends our header to a packet with start codes, as an encoder gives it."""
    runs, rest = divmod(len(_UUID + header), 255)
    message = bytes([_USER_DATA]) + b"\xff" * runs + bytes([rest]) + _UUID + header + b"\x80"
    return b"\0\0\0\x01" + bytes([_SEI]) + re.sub(b"\0\0(?=[\0-\3])", b"\0\0\3", message) + packet


def sei_header(packet: bytes) -> bytes | None:
    """Our header, if any, in a packet with four-byte lengths, as a container gives it."""
    if _UUID not in packet:
        return None
    units = Cursor(packet, "a packet of the HDR track")
    while units.remaining:
        unit = units.take(units.integer("I"))
        if unit[:2] == bytes([_SEI, _USER_DATA]):
            message, size = Cursor(unit.replace(b"\0\0\3", b"\0\0"), "the HDR track's header", 2), 0
            while (part := message.integer("B")) == 255:
                size += part
            if (payload := message.take(size + part)).startswith(_UUID):
                return payload[len(_UUID) :]
    return None
