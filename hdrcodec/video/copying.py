"""Takes sound, and perhaps the picture, from another video into the one being written."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from hdrcodec.core.errors import HdrCodecError, listed, warn
from hdrcodec.core.metadata.gps import tags_without_gps
from hdrcodec.files.video import tracks

_ABOUT_THE_FILE = {"major_brand", "minor_version", "compatible_brands", "encoder", "duration"}
_AAC_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 64000, 88200, 96000)
_AAC_BITS_A_CHANNEL = 96_000


class Copier:
    def __init__(self, donor: Any, output: Any) -> None:
        """Both are open containers."""
        self._donor, self._output = donor, output
        self._copies: dict[int, Any] = {}
        self._converted: dict[int, Any] = {}
        self._decoding_times: dict[int, int] | None = None  # of the picture's packets, by their presentation times
        self._packets: Iterator[Any] | None = None
        self._start, self._stop = Fraction(), float("inf")

    def keep_between(self, start: Fraction, stop: Fraction | float) -> None:
        """Only the sound of these seconds is copied, and it is moved to the beginning."""
        self._start, self._stop = start, float(stop)

    def add_picture(self) -> Any:
        stream, path = self._donor.streams.video[0], str(self._donor.name).removeprefix("file:")
        with tracks.opened(path) as again:
            packets = [(p.pts, p.dts, p.is_discard) for p in tracks.whole_packets(again, again.streams.video[0])]
        # After a cut in an open group of pictures, the first few lack what they were predicted from.
        first = next((shown for shown, _, _ in packets if shown is not None), 0)
        packets = [packet for packet in packets if packet[0] is not None and packet[0] >= first]
        start = min((shown for shown, _, is_hidden in packets if not is_hidden), default=0)
        if first < start and (start > 0 or self._output.format.name != "mp4"):
            raise HdrCodecError(
                "the video is trimmed: an edit list hides its first frames, which this output cannot do; "
                "write an .mp4, or encode the video anew",
                path,
            )
        times = [shown for shown, _, _ in packets]
        delay = max((due - shown for due, shown in zip(sorted(times), times, strict=True)), default=0)
        is_timed = all(decoded is not None for _, decoded, _ in packets)
        self._decoding_times = {
            shown: decoded if is_timed else due - delay
            for (shown, decoded, _), due in zip(packets, sorted(times), strict=True)
        }
        return self._copy(stream)

    def add_sound(self) -> None:
        """Sound that the container cannot hold becomes AAC."""
        for stream in self._donor.streams.audio:
            context = stream.codec_context
            if context is None:
                warn(f"sound track {stream.index} is of an unknown kind, and was left out")
            elif context.name in self._output.supported_codecs:
                self._copy(stream)
            else:
                rate = context.sample_rate if context.sample_rate in _AAC_RATES else 48000
                layout = {1: "mono", 2: "stereo", 6: "5.1", 8: "7.1"}.get(context.channels, context.layout.name)
                new = self._converted[stream.index] = self._output.add_stream("aac", rate, layout=layout)
                new.codec_context.bit_rate = min(_AAC_BITS_A_CHANNEL, 4 * rate) * context.channels
                new.metadata.update(stream.metadata)

    def add_metadata(self, *, strip: bool | str) -> None:
        """Call it once the tracks are added, since `strip` applies to their tags too."""
        for stream in (*self._copies.values(), *self._converted.values()) if strip else ():
            tags = {key: text for key, text in stream.metadata.items() if strip == "gps" or key == "language"}
            stream.metadata.clear()
            stream.metadata.update(tags_without_gps(tags))
        if strip is True:
            return
        described = {key: text for key, text in self._donor.metadata.items() if key.lower() not in _ABOUT_THE_FILE}
        if described.pop("xmp", None):
            warn("left out: the video's XMP")
        self._output.metadata.update(tags_without_gps(described) if strip else described)
        kinds = [stream.type for stream in self._donor.streams if stream.type not in ("video", "audio")]
        if kinds:
            warn(f"left out: the video's {listed(list(dict.fromkeys(kinds)))} tracks")

    def copy_until(self, time: float) -> None:
        wanted = [self._donor.streams[index] for index in (*self._copies, *self._converted)]
        if self._packets is None:
            self._packets = tracks.whole_packets(self._donor, *wanted) if wanted else iter(())
        for packet in self._packets:
            reached = (packet.dts or packet.pts or 0) * packet.time_base > time
            self._output.mux(self._for_output(packet))
            if reached:
                return

    def finish(self) -> None:
        self.copy_until(float("inf"))
        for stream in self._converted.values():
            self._output.mux(stream.encode(None))

    def _for_output(self, packet: Any) -> list[Any]:
        if packet.pts is not None and (self._start or packet.pts * packet.time_base >= self._stop):
            if not self._start <= packet.pts * packet.time_base < self._stop:
                return []
            packet.pts = packet.dts = packet.pts - round(self._start / packet.time_base)
        if encoder := self._converted.get(packet.stream.index):
            return [new for frame in packet.decode() for new in encoder.encode(frame)]
        if packet.stream.type == "video" and self._decoding_times is not None:
            if packet.pts not in self._decoding_times:
                return []
            packet.dts = self._decoding_times[packet.pts]
        packet.stream = self._copies[packet.stream.index]
        return [packet]

    def _copy(self, stream: Any) -> Any:
        copy = self._copies[stream.index] = self._output.add_stream_from_template(stream, opaque=True)
        copy.metadata.update(stream.metadata)
        return copy
