"""Reads a clip."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

from hdrcodec.core import storage
from hdrcodec.core.colour.logspace import from_ycc
from hdrcodec.core.errors import HdrCodecError, OptionError, check_whole, error_context, wrapping_errors
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import Limits, most_part_pixels
from hdrcodec.core.metadata.exif import upright
from hdrcodec.core.rows import ArrayRows
from hdrcodec.core.threads import working_ahead
from hdrcodec.files.info import ImageInfo
from hdrcodec.files.video import tracks
from hdrcodec.files.video.format import image_of, whole_frames
from hdrcodec.methods.header.decoding import render_pixels
from hdrcodec.methods.header.header import Header
from hdrcodec.methods.sidecar import SIDECAR
from hdrcodec.methods.sidecar.decoder import clip_header
from hdrcodec.methods.sidecar.options import SidecarReading
from hdrcodec.methods.sidecar.predictor import Predictor
from hdrcodec.methods.sidecar.record import SidecarRecord
from hdrcodec.methods.sidecar.recovery import recoverer
from hdrcodec.methods.table import ReadRequest

_Timed: TypeAlias = tuple[HdrImage, Fraction]  # with its time, in seconds
_SAME_TIME = 0.0011  # seconds; Matroska keeps milliseconds


def frames(source: storage.PathLike, *, start: int = 0, count: int | None = None, **options: Any) -> Iterator[HdrImage]:
    """The HDR frames of one of our clips, or of a PQ or HLG video. `options` are those of `hdrcodec.read`.

    A clip that is cut short gives its whole frames, and then an error.
    """
    return (image for image, _ in timed_frames(source, start, count, options))


def timed_frames(source: storage.PathLike, start: int, count: int | None, options: dict[str, Any]) -> Iterator[_Timed]:
    check_whole("start", start, 0, 2**31)
    check_whole("count", 1 if count is None else count, 1, 2**31)
    path = os.fspath(source)
    if options.get("preview"):
        raise OptionError("preview applies only to still images")
    return _named(path, working_ahead(islice(_jobs(path, start, ReadRequest(**options)), count)))


def _named(path: str, images: Iterator[_Timed]) -> Iterator[_Timed]:
    """A generator cannot stay inside `error_context`: its caller's code would run there too."""
    while True:
        with error_context(path):
            image = next(images, None)
        if image is None:
            return
        yield image


def _jobs(path: str, start: int, request: ReadRequest) -> Iterator[Callable[[], _Timed]]:
    options: SidecarReading = request.for_method[SIDECAR.name]
    # Each track has its own reader, so neither has to be buffered while the other catches up.
    with tracks.opened(path) as pictures, tracks.opened(path) as smalls:
        sdr, index = pictures.streams.video[0], tracks.hdr_track(path)
        described = ImageInfo("video", sdr.codec_context.width, sdr.codec_context.height, 3, "rec709")
        if index is None:
            request.check_against(replace(described, transfer="pq"))
            for frame in islice(whole_frames(pictures, options), start, None):
                yield partial(_at, tracks.seconds(frame, sdr), partial(image_of, frame, options))
            return
        request.check_against(replace(described, method=SIDECAR.name))
        hdr, earliest = smalls.streams[index], float("-inf")
        if start:
            packet = next(islice(tracks.whole_packets(smalls, hdr), start, None), None)
            if packet is None:
                raise HdrCodecError(f"the clip ends before frame {start}")
            earliest = tracks.seconds(packet, hdr) - _SAME_TIME
            with wrapping_errors(tracks.DAMAGED):
                for container, stream in ((pictures, sdr), (smalls, hdr)):
                    container.seek(int(earliest / stream.time_base), stream=stream)
        decoded = tracks.decoded(sdr, tracks.whole_packets(pictures, sdr), options.limits)
        shown = (each for each in decoded if tracks.seconds(each, sdr) >= earliest)
        most = most_part_pixels(described.width, described.height)
        number, small_limits = start, replace(options.limits, pixels=min(options.limits.pixels, most))
        for small, header in _small_frames(smalls, hdr, small_limits):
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
            yield partial(_at, time, partial(_recover, picture, small, header, number, options))
            if header.clip and header.clip.is_last:
                return
            number += 1
        raise HdrCodecError(f"{tracks.DAMAGED} at frame {number}")


def _at(time: Fraction, make: Callable[[], HdrImage]) -> _Timed:
    return make(), time


def _small_frames(container: Any, stream: Any, limits: Limits) -> Iterator[tuple[Any, Header[SidecarRecord]]]:
    """A header holds until the next."""
    waiting: dict[int, Header[SidecarRecord]] = {}

    def packets() -> Iterator[Any]:
        for packet in tracks.whole_packets(container, stream):
            if data := tracks.sei_header(bytes(packet)):
                waiting[packet.pts] = clip_header(data)
            yield packet

    header = None
    for frame in tracks.decoded(stream, packets(), limits):
        if (header := waiting.pop(frame.pts, header)) is not None:
            yield frame, header


def _recover(picture: Any, small: Any, header: Header[SidecarRecord], number: int, options: SidecarReading) -> HdrImage:
    record, (width, height) = header.method, (header.width, header.height)
    is_known = header.space.channels == 3 and small.format.name == "yuv444p10le"
    if not (record.standalone and is_known):
        raise HdrCodecError(f"the HDR track is not of a kind that this hdrcodec reads, at frame {number}")
    fits = 0 <= picture.width - width <= 1 and 0 <= picture.height - height <= 1
    if not fits or (small.width, small.height) != (-(-width // record.scale), -(-height // record.scale)):
        raise HdrCodecError(
            f"frame {number} is {picture.width}x{picture.height}, but its HDR data is for {width}x{height}"
        )
    cells = from_ycc(record.planes.values(tracks.planes_of(small)))
    predictor = Predictor(ArrayRows(tracks.rgb_codes(picture)[:height, :width]), False, record.profile, header.space)
    recovery = record.recovery.renamed(options.recovery)
    log_planes = recoverer(predictor, cells, record.scale, record.curves, recovery, relative=False)
    pixels = upright(render_pixels(header, log_planes), tracks.frame_orientation(picture))
    return HdrImage(pixels, header.space.primaries)
