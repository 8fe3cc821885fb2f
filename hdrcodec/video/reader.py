"""Reads a clip."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from hdrcodec.codec.decoder import render_pixels
from hdrcodec.codec.describe import describe as describe_header
from hdrcodec.core import storage
from hdrcodec.core.checks import check_whole
from hdrcodec.core.colour.logspace import from_ycc
from hdrcodec.core.errors import HdrCodecError, OptionError, blaming, naming
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.orientation import upright
from hdrcodec.core.threads import working_ahead
from hdrcodec.files.video import sei, tracks
from hdrcodec.files.video.format import image_of, meaning_of, whole_frames
from hdrcodec.header.header import Header, unpack
from hdrcodec.header.sidecar import Sidecar
from hdrcodec.methods.sidecar.guide import Guide
from hdrcodec.methods.sidecar.recovery import recoverer
from hdrcodec.options import ReadOptions

_SAME_TIME = 0.0011  # seconds; Matroska keeps milliseconds


def frames(source: storage.PathLike, *, start: int = 0, count: int | None = None, **options: Any) -> Iterator[HdrImage]:
    """The HDR frames of one of our clips, or of a PQ or HLG video. `options` are those of `hdrcodec.read`.

    A clip that is cut short gives its whole frames, and then an error.
    """
    check_whole("start", start, 0, 2**31)
    check_whole("count", 1 if count is None else count, 1, 2**31)
    path = os.fspath(source)
    if options.get("preview"):
        raise OptionError("preview applies only to still images")
    return _named(path, working_ahead(islice(_jobs(path, start, ReadOptions(**options)), count)))


def _named(path: str, images: Iterator[HdrImage]) -> Iterator[HdrImage]:
    """A generator cannot stay inside `naming`: its caller's code would run there too."""
    while True:
        with naming(path):
            image = next(images, None)
        if image is None:
            return
        yield image


def _jobs(path: str, start: int, options: ReadOptions) -> Iterator[Callable[[], HdrImage]]:
    # Each track has its own reader, so neither has to be buffered while the other catches up.
    with tracks.opened(path) as pictures, tracks.opened(path) as smalls:
        sdr, index = pictures.streams.video[0], _hdr_track(path)
        if index is None:
            options.check_against({"method": None, "format": "video", "transfer": "pq"})
            yield from (partial(image_of, f, options) for f in islice(whole_frames(pictures, options), start, None))
            return
        options.check_against({"method": "sidecar", "format": "video"})
        hdr, earliest = smalls.streams[index], float("-inf")
        if start:
            packet = next(islice(tracks.whole_packets(smalls, hdr), start, None), None)
            if packet is None:
                raise HdrCodecError(f"the clip ends before frame {start}")
            earliest = tracks.seconds(packet, hdr) - _SAME_TIME
            with blaming(tracks.DAMAGED):
                for container, stream in ((pictures, sdr), (smalls, hdr)):
                    container.seek(int(earliest / stream.time_base), stream=stream)
        shown = (
            f
            for f in tracks.decoded(sdr, tracks.whole_packets(pictures, sdr), options.limits)
            if tracks.seconds(f, sdr) >= earliest
        )
        number = start
        for small, header in _small_frames(smalls, hdr, options):
            if (time := tracks.seconds(small, hdr)) < earliest:
                continue
            picture = next(shown, None)
            if (
                picture is None
                or abs(tracks.seconds(picture, sdr) - time) > _SAME_TIME
                or picture.is_corrupt
                or small.is_corrupt
            ):
                break
            yield partial(_recover, picture, small, header, number, options)
            if header.clip and header.clip.is_last:
                return
            number += 1
        raise HdrCodecError(f"{tracks.DAMAGED} at frame {number}")


def _hdr_track(path: str) -> int | None:
    with tracks.opened(path) as container:
        waiting = {stream.index for stream in container.streams.video[1:]}
        for packet in tracks.whole_packets(container, *container.streams.video[1:]) if waiting else ():
            if packet.stream.index in waiting and sei.find(bytes(packet)):
                return int(packet.stream.index)
            waiting.discard(packet.stream.index)
            if not waiting:
                break
    return None


def _small_frames(container: Any, stream: Any, options: ReadOptions) -> Iterator[tuple[Any, Header]]:
    """A header holds until the next."""
    waiting: dict[int, Header] = {}

    def packets() -> Iterator[Any]:
        for packet in tracks.whole_packets(container, stream):
            if data := sei.find(bytes(packet)):
                waiting[packet.pts] = unpack(data)
            yield packet

    header = None
    for frame in tracks.decoded(stream, packets(), options.limits):
        if (header := waiting.pop(frame.pts, header)) is not None:
            yield frame, header


def _recover(picture: Any, small: Any, header: Header, number: int, options: ReadOptions) -> HdrImage:
    sidecar, (width, height) = header.method, (header.width, header.height)
    is_known = header.space.channels == 3 and small.format.name == "yuv444p10le"
    if not (isinstance(sidecar, Sidecar) and sidecar.standalone and is_known):
        raise HdrCodecError(f"the HDR track is not of a kind that this hdrcodec reads, at frame {number}")
    fits = 0 <= picture.width - width <= 1 and 0 <= picture.height - height <= 1
    if not fits or (small.width, small.height) != (-(-width // sidecar.scale), -(-height // sidecar.scale)):
        raise HdrCodecError(
            f"frame {number} is {picture.width}x{picture.height}, but its HDR data is for {width}x{height}"
        )
    cells = from_ycc(sidecar.planes.values(tracks.planes_of(small)))
    guide = Guide(tracks.rgb_codes(picture)[:height, :width], False, sidecar.profile, header.space)
    log_planes = recoverer(
        guide, cells, sidecar.scale, sidecar.curves, sidecar.recovery.renamed(options.recovery), relative=False
    )
    return HdrImage(upright(render_pixels(header, log_planes), tracks.orientation_of(picture)), header.space.primaries)


def describe(path: str) -> dict[str, Any]:
    """It reads every packet, and decodes one frame."""
    with naming(path):
        index, options = _hdr_track(path), ReadOptions()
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
                count, packed = count + (not is_hdr), packed or (sei.find(bytes(packet)) if is_hdr else None)
        if packed:
            header = unpack(packed)
            facts = describe_header(header, format, tracks.orientation_of(first), len(packed))
            kept = {name: facts["parameters"][name] for name in ("scale", "recovery") if name in facts["parameters"]}
            facts["parameters"] = kept | sizes | {"first_number": header.clip.first_number if header.clip else 0}
        else:
            (height, width, _), meaning = image_of(first, options).pixels.shape, meaning_of(first, options)
            assert meaning is not None  # or `image_of` would have refused it
            facts = meaning.facts(format, width, height, 3)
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
