"""A whole header."""

from __future__ import annotations

import struct
from collections.abc import Callable
from copy import copy
from dataclasses import astuple
from typing import TYPE_CHECKING, Generic, TypeVar

from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.frozen import frozen
from hdrcodec.files.info import MethodParameters
from hdrcodec.files.jpeg.smoothing import NO_SMOOTHING, Smoothing
from hdrcodec.files.sdr import CodedBase, SdrPicture
from hdrcodec.methods.header.fingerprint import Fingerprint, make_fingerprint, unpack_fingerprint
from hdrcodec.methods.header.framing import METHOD_RECORDS, Record, frame, pack_space, unframe, unpack_space
from hdrcodec.methods.header.highlights import Highlights, pack_highlights, unpack_highlights

if TYPE_CHECKING:
    from hdrcodec.methods.base.coding import RenderedBase
    from hdrcodec.methods.base.scene import Scene


@frozen
class Clip:
    """A video frame's place in its clip."""

    first_number: int  # of the frames that it was made from
    is_last: bool


Body = TypeVar("Body")


@frozen
class MethodRecord(Generic[Body]):
    """How a method stores its own part of the header, and what `info` says of it."""

    method: str
    kind: Record
    pack: Callable[[Body], bytes]
    unpack: Callable[[Cursor, tuple[int, int, int]], Body]  # given the image's height, width and channels
    describe: Callable[[Body], MethodParameters]


@frozen(kw_only=True)
class Header(Generic[Body]):
    width: int
    height: int
    integer: bool = False
    origin: float = 0.0  # added to every decoded value
    space: LogSpace
    method: Body
    smoothing: Smoothing = NO_SMOOTHING
    highlights: Highlights
    fingerprint: Fingerprint | None = None
    clip: Clip | None = None
    exposure: float | None = None  # in stops, if the base has the natural look


def pack_header(header: Header[Body], layout: MethodRecord[Body]) -> bytes:
    image = struct.pack(">IIB?f", header.width, header.height, header.space.channels, header.integer, header.origin)
    records = {Record.IMAGE: image, Record.LOG_SPACE: pack_space(header.space), layout.kind: layout.pack(header.method)}
    if header.smoothing.settings:
        records[Record.SMOOTHING] = b"".join(struct.pack(">ee", *pair) for pair in header.smoothing.settings)
    if header.highlights != Highlights():
        records[Record.HIGHLIGHTS] = pack_highlights(header.highlights)
    if header.clip:
        records[Record.CLIP] = struct.pack(">I?", *astuple(header.clip))
    if header.exposure is not None:
        records[Record.LOOK] = struct.pack(">f", header.exposure)
    if header.fingerprint:
        records[Record.SEAL] = struct.pack(">III", *astuple(header.fingerprint)[:3]) + header.fingerprint.thumbnail
    return frame(records)


def unpack_header(data: bytes, layout: MethodRecord[Body]) -> Header[Body] | None:
    """None for a header of another method."""
    return header_of_records(unframe(data), layout)


def header_of_records(records: dict[Record, Cursor], layout: MethodRecord[Body]) -> Header[Body] | None:
    """The same, from its records."""
    if not records.keys() >= {Record.IMAGE, Record.LOG_SPACE} or len(records.keys() & METHOD_RECORDS) != 1:
        raise HdrCodecError("the HDR header must have IMAGE and LOG_SPACE records, and one method's record")
    if layout.kind not in records:
        return None
    records = {kind: copy(record) for kind, record in records.items()}  # reading moves a cursor
    width, height, channels, integer, origin = records[Record.IMAGE].fields("IIB?f")
    records[Record.IMAGE].check(channels in (1, 3) and abs(origin) <= 2**31, "number of channels or origin")
    space = unpack_space(records[Record.LOG_SPACE], channels)
    method = layout.unpack(records[layout.kind], (height, width, channels))
    smoothing, highlights, fingerprint = NO_SMOOTHING, Highlights(), None
    if record := records.get(Record.SMOOTHING):
        smoothing = Smoothing(tuple(record.fields("ee") for _ in range(channels)))
        record.check(all(threshold > 0 and 0 <= amount <= 2 for threshold, amount in smoothing.settings), "setting")
    if record := records.get(Record.HIGHLIGHTS):
        highlights = unpack_highlights(record, height, width, channels)
    if record := records.get(Record.SEAL):
        fingerprint = unpack_fingerprint(record)
    clip = Clip(*records[Record.CLIP].fields("I?")) if Record.CLIP in records else None
    exposure = None
    if record := records.get(Record.LOOK):
        [exposure] = record.fields("f")
        record.check(abs(exposure) <= 128, "exposure")
    return Header(
        width=width,
        height=height,
        integer=integer,
        origin=origin,
        space=space,
        method=method,
        smoothing=smoothing,
        highlights=highlights,
        fingerprint=fingerprint,
        clip=clip,
        exposure=exposure,
    )


def write_header(
    scene: Scene,
    base: RenderedBase | SdrPicture,
    coded: CodedBase,
    layout: MethodRecord[Body],
    record: Body,
    highlights: Highlights,
) -> bytes:
    header = Header(
        width=coded.samples.width,
        height=coded.samples.height,
        integer=scene.image.integer,
        origin=scene.origin,
        space=scene.space,
        method=record,
        smoothing=coded.smoothing,
        highlights=highlights,
        fingerprint=make_fingerprint(coded.jpeg, coded.samples),
        exposure=None if isinstance(base, SdrPicture) else base.exposure,
    )
    return pack_header(header, layout)
