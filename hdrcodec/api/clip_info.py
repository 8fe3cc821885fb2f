"""Describes a video."""

from typing import Any

from hdrcodec.core.errors import HdrCodecError, error_context
from hdrcodec.files.handler import ReadOptions
from hdrcodec.files.info import ImageInfo
from hdrcodec.files.video import tracks
from hdrcodec.files.video.format import encoding_of, image_of
from hdrcodec.methods.header.decoding import describe_header
from hdrcodec.methods.sidecar.decoder import clip_header
from hdrcodec.methods.sidecar.record import SIDECAR_RECORD

_CLIP_FORMATS = {"matroska": "mkv", "mpegts": "ts"}  # by FFmpeg's name


def describe_clip(path: str) -> tuple[ImageInfo, dict[str, Any]]:
    """Its frames' info, and what only a clip has. It reads every packet to count them, but decodes only one frame."""
    with error_context(path):
        index, options = tracks.hdr_track(path), ReadOptions()
        with tracks.opened(path) as container:
            stream, format = container.streams.video[0], _CLIP_FORMATS.get(container.format.name.split(",")[0], "mp4")
            first = next(tracks.decoded(stream, tracks.whole_packets(container, stream), options.limits), None)
            if first is None:
                raise HdrCodecError(tracks.DAMAGED)
            timing = {"fps": round(float(stream.guessed_rate or 0), 3), "audio_tracks": len(container.streams.audio)}
        count, sizes, packed = 0, {"sdr_bytes": 0, "hdr_bytes": 0}, None
        with tracks.opened(path) as container:
            wanted = [container.streams.video[0], *([] if index is None else [container.streams[index]])]
            for packet in tracks.whole_packets(container, *wanted):
                is_hdr = packet.stream.index == index
                sizes["hdr_bytes" if is_hdr else "sdr_bytes"] += packet.size
                count += not is_hdr and not packet.is_discard
                packed = packed or (tracks.sei_header(bytes(packet)) if is_hdr else None)
        if packed:
            header = clip_header(packed)
            described = describe_header(header, SIDECAR_RECORD, format, tracks.frame_orientation(first), len(packed))
            coding = {"scale": header.method.scale, "recovery": header.method.recovery.name}
            parameters = coding | sizes | {"first_number": header.clip.first_number if header.clip else 0}
        else:
            (height, width, _), encoding = image_of(first, options).pixels.shape, encoding_of(first, options)
            assert encoding is not None  # or `image_of` would have refused it
            described, parameters = encoding.info(format, width, height, 3), {}
    return described, {"parameters": parameters, **timing, "frames": count}
