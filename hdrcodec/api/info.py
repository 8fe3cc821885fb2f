"""`info`."""

from pathlib import Path
from typing import Any

from hdrcodec.api.reading import open_source
from hdrcodec.core import storage
from hdrcodec.core.errors import HdrCodecError, error_context
from hdrcodec.files.handler import ReadOptions
from hdrcodec.files.signatures import is_video
from hdrcodec.files.video import tracks
from hdrcodec.files.video.format import encoding_of, image_of
from hdrcodec.methods.header.decoding import header_facts
from hdrcodec.methods.sidecar.decoder import clip_header
from hdrcodec.methods.sidecar.record import SIDECAR_RECORD


def info(source: storage.Source) -> dict[str, Any]:
    """A file's format, method, size and parameters, ready for `json.dumps`. No still image's pixels are decoded."""
    if is_video(storage.start_of(source)):
        return _clip_info(str(storage.name_of(source)))
    return still_info(source)


def still_info(source: storage.Source) -> dict[str, Any]:
    with error_context(storage.name_of(source)):
        data = storage.load(source)
        facts = open_source(data).facts
    pixels = max(facts["width"] * facts["height"], 1)
    return facts | {"bytes": len(data), "bits_per_pixel": round(8 * len(data) / pixels, 4)}


def _clip_info(path: str) -> dict[str, Any]:
    """It reads every packet, and decodes one frame."""
    with error_context(path):
        index, options = tracks.hdr_track(path), ReadOptions()
        with tracks.opened(path) as container:
            stream, format = container.streams.video[0], "mkv" if "matroska" in container.format.name else "mp4"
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
                count, packed = (
                    count + (not is_hdr and not packet.is_discard),
                    packed or (tracks.sei_header(bytes(packet)) if is_hdr else None),
                )
        if packed:
            header = clip_header(packed)
            facts = header_facts(header, SIDECAR_RECORD, format, tracks.frame_orientation(first), len(packed))
            kept = {name: facts["parameters"][name] for name in ("scale", "recovery") if name in facts["parameters"]}
            facts["parameters"] = kept | sizes | {"first_number": header.clip.first_number if header.clip else 0}
        else:
            (height, width, _), encoding = image_of(first, options).pixels.shape, encoding_of(first, options)
            assert encoding is not None  # or `image_of` would have refused it
            facts = encoding.facts(format, width, height, 3)
    size = Path(path).stat().st_size
    return (
        facts
        | timing
        | {
            "frames": count,
            "bytes": size,
            "bits_per_pixel": round(8 * size / max(count * facts["width"] * facts["height"], 1), 4),
        }
    )
