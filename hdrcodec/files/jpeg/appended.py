"""What follows a JPEG's picture: a gain map, other pictures, and a motion photo's video."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.metadata import xmp
from hdrcodec.core.provenance import MotionVideo, UnsupportedMetadata
from hdrcodec.files.jpeg import mpf
from hdrcodec.files.jpeg.metadata import without_map
from hdrcodec.files.jpeg.segments import MOST_PAYLOAD, Jpeg, Segment, parse_jpeg
from hdrcodec.files.signatures import APP1, APP2, APPLE_JPEG_MAP, ISO, JPEG_MAGIC, MPF, STANDARD_MAP, XMP

ISO_VERSIONS = bytes(4)
_MOST_FOLLOWERS = 8
_LEAST_TRAILER = 1024  # bytes; phones end most files with a few flags of their own


def later_pictures(data: bytes, base: Jpeg) -> Iterator[tuple[int, Jpeg]]:
    """Appended pictures and their offsets: those in the MPF index, then any that follow. The index is often stale."""
    for position in indexed_positions(base):
        with suppress(HdrCodecError):
            yield position, parse_jpeg(data[position:])
    end = base.size
    with suppress(HdrCodecError):
        for _ in range(_MOST_FOLLOWERS):
            if (start := data.find(JPEG_MAGIC, end)) < 0:
                return
            picture = parse_jpeg(data[start:])
            yield start, picture
            end = start + picture.size


def indexed_positions(base: Jpeg) -> list[int]:
    indices = (segment for segment in base.metadata if segment.is_a(APP2, MPF))
    return next((mpf.later_pictures(segment.payload, segment.offset) for segment in indices), [])


def read_appended(data: bytes, base: Jpeg) -> tuple[MotionVideo | None, list[UnsupportedMetadata]]:
    """The video, and whatever is neither that nor a gain map."""
    end = base.size
    span = _video_span(data, end)
    pictures = {at: picture for at, picture in later_pictures(data, base) if at not in span}
    others = [picture for picture in pictures.values() if not _is_gain_map(picture)]
    unsupported = [UnsupportedMetadata("another picture, such as a depth map") for _ in others]
    unknown = len(data.rstrip(b"\0\xff")) - end - len(span) - sum(each.size for each in pictures.values())
    if unknown >= _LEAST_TRAILER and (pictures or span or not data.startswith(JPEG_MAGIC, end)):  # not a map cut short
        unsupported.append(UnsupportedMetadata(f"{unknown:,} bytes after the picture"))
    moment = re.search(rb"""PresentationTimestampUs(?:=["']|>)(\d{1,15})""", b"".join(base.find(APP1, XMP)))
    return MotionVideo(data[span.start : span.stop], int(moment[1]) if moment else -1) if span else None, unsupported


def video_in(data: bytes, earliest: int) -> MotionVideo | None:
    span = _video_span(data, earliest)
    return MotionVideo(data[span.start : span.stop]) if span else None


def _is_gain_map(picture: Jpeg) -> bool:
    packets = b"".join(picture.find(APP1, XMP))
    return bool(picture.find(APP2, ISO)) or STANDARD_MAP in packets or APPLE_JPEG_MAP in packets


def _video_span(data: bytes, earliest: int) -> range:
    """Makers list the video in different ways, or not at all, so it is known by its boxes."""
    found = re.compile(rb"\0\0\0[\x0c-\x80]ftyp").search(data, earliest) if data.find(b"ftyp", earliest) > 0 else None
    if not found:
        return range(0)
    end = found.start()
    # Samsung's index follows the video as a box. Its offsets would be wrong in any other file.
    while re.fullmatch(rb"(?!sefd)[a-z\d ]{4}", data[end + 4 : end + 8]):
        size = int.from_bytes(data[end : end + 4]) or len(data) - end
        size = int.from_bytes(data[end + 8 : end + 16]) if size == 1 else size
        if size < 8:
            break
        end = min(end + size, len(data))
    return range(found.start(), end)


def with_appended(base: Jpeg, gain_map: bytes | None, video: MotionVideo | None) -> bytes:
    """A whole file, whose XMP lists what follows the picture."""
    if gain_map is None and video is None:
        return bytes(base)
    base, clip = _announcing(without_map(base), _directory(gain_map, video)), video.data if video else b""
    if gain_map is None:
        return bytes(base) + clip
    base = base.adding([Segment(APP2, ISO + ISO_VERSIONS)])
    # The index goes last, so that editors which insert segments near the start leave its offset true.
    position = base.size - len(base.coded)
    size = position + len(bytes(mpf.index_segment(0, 0, 0))) + len(base.coded)
    return b"".join([bytes(base.adding([mpf.index_segment(position, size, len(gain_map))])), gain_map, clip])


def _directory(gain_map: bytes | None, video: MotionVideo | None) -> bytes:
    items, flags = [("Primary", "image/jpeg", "")], ""
    if gain_map:
        items.append(("GainMap", "image/jpeg", f' Item:Length="{len(gain_map)}"'))
        flags += f' xmlns:hdrgm="{xmp.GAIN_MAP}" hdrgm:Version="1.0"'
    if video:
        items.append(("MotionPhoto", "video/mp4", f' Item:Length="{len(video.data)}"'))
        flags += f' xmlns:GCamera="{xmp.CAMERA}" GCamera:MotionPhoto="1" GCamera:MotionPhotoVersion="1"'
        flags += f' GCamera:MotionPhotoPresentationTimestampUs="{video.moment}"'
    listed = "".join(
        f'<rdf:li rdf:parseType="Resource"><Container:Item Item:Semantic="{role}" Item:Mime="{kind}"{length}/></rdf:li>'
        for role, kind, length in items
    )
    return (
        f'<rdf:Description rdf:about="" xmlns:Container="{xmp.CONTAINER}" xmlns:Item="{xmp.ITEM}"{flags}>'
        f"<Container:Directory><rdf:Seq>{listed}</rdf:Seq></Container:Directory></rdf:Description>"
    ).encode()


def _announcing(base: Jpeg, announcement: bytes) -> Jpeg:
    old = next((segment for segment in base.metadata if segment.is_a(APP1, XMP)), None)
    packet = XMP + xmp.merged(old.payload[len(XMP) :] if old else None, announcement)
    # A packet that is full, or is not RDF, is left whole behind one of our own.
    if old is None or len(packet) > MOST_PAYLOAD or not xmp.is_rdf(old.payload):
        own = Segment(APP1, XMP + xmp.merged(None, announcement))
        metadata = [new for segment in base.metadata for new in ([own, segment] if segment is old else [segment])]
        return replace(base, metadata=tuple(metadata if old else [*metadata, own]))
    return replace(base, metadata=tuple(Segment(APP1, packet) if s is old else s for s in base.metadata))
