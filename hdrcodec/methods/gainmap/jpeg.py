"""A gain-map JPEG: a base, then a second complete JPEG that is its map."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from hdrcodec.core.colour.icc_writer import write_profile
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.limits import Limits
from hdrcodec.core.metadata import xmp
from hdrcodec.files.jpeg import mpf
from hdrcodec.files.jpeg.metadata import exif_of, icc_of, icc_segments, without_map
from hdrcodec.files.jpeg.plan import even_plan
from hdrcodec.files.jpeg.reader import read_samples
from hdrcodec.files.jpeg.segments import MOST_PAYLOAD, Jpeg, Segment, parse_jpeg
from hdrcodec.files.jpeg.writer import write_jpeg
from hdrcodec.files.marks import APP1, APP2, APPLE_JPEG_MAP, ISO, JPEG_MAGIC, MPF, STANDARD_MAP, XMP
from hdrcodec.methods.gainmap.dialects import ISO_VERSIONS, read_apple, read_iso, read_xmp, write_iso, write_xmp
from hdrcodec.methods.gainmap.gains import AppleGain, ChannelGain, StandardGain

_MOST_FOLLOWERS = 8


@dataclass(frozen=True)
class GainMap:
    picture: Jpeg
    gain: StandardGain | AppleGain
    dialects: tuple[str, ...] = ()


def find_map(data: bytes, base: Jpeg) -> GainMap | None:
    for picture in _later_pictures(data, base):
        packets = picture.find(APP1, XMP)
        iso = next(iter(picture.find(APP2, ISO)), None)
        standard, apple = (next((p for p in packets if mark in p), None) for mark in (STANDARD_MAP, APPLE_JPEG_MAP))
        dialects = tuple(name for name, found in (("iso", iso), ("xmp", standard), ("apple", apple)) if found)
        if iso:
            return GainMap(picture, read_iso(iso), dialects)
        if standard:
            return GainMap(picture, read_xmp(standard), dialects)
        if apple:
            return GainMap(picture, read_apple(apple, exif_of(base)), dialects)
    if (
        base.find(APP2, ISO)
        or any(STANDARD_MAP in packet for packet in base.find(APP1, XMP))
        or _lost_apple_map(data, base)
    ):
        raise HdrCodecError("the file has gain-map metadata, but the gain map itself is gone or truncated")
    return None


def _later_pictures(data: bytes, base: Jpeg) -> Iterator[Jpeg]:
    """Those that the index names, then any that follow the base: editors often leave the index stale."""
    for position in _indexed(base):
        with suppress(HdrCodecError):
            yield parse_jpeg(data[position:])
    end = len(bytes(base))
    with suppress(HdrCodecError):
        for _ in range(_MOST_FOLLOWERS):
            if (start := data.find(JPEG_MAGIC, end)) < 0:
                return
            picture = parse_jpeg(data[start:])
            yield picture
            end = start + len(bytes(picture))


def _indexed(base: Jpeg) -> list[int]:
    return next(
        (mpf.later_pictures(segment.payload, segment.offset) for segment in base.metadata if segment.is_a(APP2, MPF)),
        [],
    )


def _lost_apple_map(data: bytes, base: Jpeg) -> bool:
    """An Apple base says nothing of its map, except by an index entry and a headroom."""
    with suppress(HdrCodecError):
        read_apple(None, exif_of(base))
        return bool(_indexed(base)) and next(_later_pictures(data, base), None) is None
    return False


def assemble(base: Jpeg, picture: Jpeg, gain: StandardGain) -> bytes:
    described = [Segment(APP1, XMP + write_xmp(gain)), Segment(APP2, write_iso(gain))]
    second = bytes(picture.without(lambda s: s.marker == APP1 or s.is_a(APP2, ISO)).adding(described))
    base = _announcing(without_map(base), len(second)).adding([Segment(APP2, ISO + ISO_VERSIONS)])
    # The index goes last, so that editors which insert segments near the start leave its offset true.
    position = len(bytes(base)) - len(base.coded)
    size = position + len(bytes(mpf.index_segment(0, 0, 0))) + len(base.coded)
    return bytes(base.adding([mpf.index_segment(position, size, len(second))])) + second


def _announcing(base: Jpeg, map_size: int) -> Jpeg:
    items = (('Item:Semantic="Primary"', ""), ('Item:Semantic="GainMap"', f' Item:Length="{map_size}"'))
    listed = "".join(
        f'<rdf:li rdf:parseType="Resource"><Container:Item {role} Item:Mime="image/jpeg"{length}/></rdf:li>'
        for role, length in items
    )
    announcement = (
        f'<rdf:Description rdf:about="" xmlns:Container="{xmp.CONTAINER}" xmlns:Item="{xmp.ITEM}" '
        f'xmlns:hdrgm="{xmp.GAIN_MAP}" hdrgm:Version="1.0">'
        f"<Container:Directory><rdf:Seq>{listed}</rdf:Seq></Container:Directory></rdf:Description>"
    ).encode()
    old = next((segment for segment in base.metadata if segment.is_a(APP1, XMP)), None)
    packet = XMP + xmp.merged(old.payload[len(XMP) :] if old else None, announcement)
    # A packet that is full, or is not RDF, is left whole behind one of our own.
    if old is None or len(packet) > MOST_PAYLOAD or not xmp.is_rdf(old.payload):
        own = Segment(APP1, XMP + xmp.merged(None, announcement))
        metadata = [new for segment in base.metadata for new in ([own, segment] if segment is old else [segment])]
        return replace(base, metadata=tuple(metadata if old else [*metadata, own]))
    return replace(base, metadata=tuple(Segment(APP1, packet) if s is old else s for s in base.metadata))


def with_gain_map(base: Jpeg, found: GainMap, limits: Limits) -> bytes:
    """A whole file. Nothing is re-encoded, except that an Apple map's codes are moved onto the standard's curve."""
    picture, gain = found.picture, found.gain
    if isinstance(gain, AppleGain):
        stops = max(gain.full_headroom, 1e-3)
        table = (np.log2(gain.tables(None)[0, ::8]) * 255 / stops).astype(np.float32)
        codes = read_samples(picture, limits)[..., :1]
        picture = write_jpeg(
            lambda top, bottom: pointwise.translate(codes[top:bottom], table),
            codes.shape,
            even_plan(codes.shape, 2),
            "default",
        )
        gain = StandardGain((ChannelGain(0, stops),), 0, stops)
    if not icc_of(base):
        base = base.adding(icc_segments(write_profile("rec709", grey=len(base.component_ids) == 1)))
    return assemble(base, picture, gain)
