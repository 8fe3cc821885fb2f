"""A whole header."""

import struct
from dataclasses import astuple, dataclass

from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.files.jpeg.smoothing import NO_SMOOTHING, Smoothing
from hdrcodec.header.colour import pack_space, unpack_space
from hdrcodec.header.compand import pack_companding, unpack_companding
from hdrcodec.header.highlights import pack_highlights, unpack_highlights
from hdrcodec.header.records import Record, frame, unframe
from hdrcodec.header.seal import Seal
from hdrcodec.header.sidecar import Sidecar, pack_sidecar, unpack_sidecar
from hdrcodec.methods.compand.expander import Companding
from hdrcodec.methods.highlights import Highlights


@dataclass(frozen=True)
class Clip:
    """In a video."""

    first_number: int  # of the frames that it was made from
    is_last: bool


@dataclass(frozen=True)
class Header:
    width: int
    height: int
    integer: bool
    origin: float  # added to every decoded value
    space: LogSpace
    method: Companding | Sidecar
    smoothing: Smoothing
    highlights: Highlights
    seal: Seal | None
    clip: Clip | None = None


def pack(header: Header) -> bytes:
    records = {
        Record.IMAGE: struct.pack(
            ">IIB?f", header.width, header.height, header.space.channels, header.integer, header.origin
        ),
        Record.LOG_SPACE: pack_space(header.space),
    }
    if isinstance(header.method, Companding):
        records[Record.COMPAND] = pack_companding(header.method)
    else:
        records[Record.SIDECAR] = pack_sidecar(header.method)
    if header.smoothing.settings:
        records[Record.SMOOTHING] = b"".join(struct.pack(">ee", *pair) for pair in header.smoothing.settings)
    if header.highlights != Highlights():
        records[Record.HIGHLIGHTS] = pack_highlights(header.highlights)
    if header.clip:
        records[Record.CLIP] = struct.pack(">I?", *astuple(header.clip))
    if header.seal:
        records[Record.SEAL] = struct.pack(">III", *astuple(header.seal)[:3]) + header.seal.thumbnail
    return frame(records)


def unpack(data: bytes) -> Header:
    records = unframe(data)
    if not records.keys() >= {Record.IMAGE, Record.LOG_SPACE} or (Record.COMPAND in records) == (
        Record.SIDECAR in records
    ):
        raise HdrCodecError("the HDR header must have IMAGE and LOG_SPACE records, and one of COMPAND and SIDECAR")
    width, height, channels, integer, origin = records[Record.IMAGE].fields("IIB?f")
    records[Record.IMAGE].check(channels in (1, 3) and abs(origin) <= 2**31, "number of channels or origin")
    space = unpack_space(records[Record.LOG_SPACE], channels)
    method: Companding | Sidecar
    if Record.COMPAND in records:
        method = unpack_companding(records[Record.COMPAND], channels)
    else:
        method = unpack_sidecar(records[Record.SIDECAR], height, width, channels)
    smoothing, highlights, seal = NO_SMOOTHING, Highlights(), None
    if record := records.get(Record.SMOOTHING):
        smoothing = Smoothing(tuple(record.fields("ee") for _ in range(channels)))
        record.check(all(threshold > 0 and 0 <= amount <= 2 for threshold, amount in smoothing.settings), "setting")
    if record := records.get(Record.HIGHLIGHTS):
        highlights = unpack_highlights(record, height, width, channels)
    if record := records.get(Record.SEAL):
        length, coded_crc, samples_crc = record.fields("III")
        seal = Seal(length, coded_crc, samples_crc, record.take(record.remaining))
    clip = Clip(*records[Record.CLIP].fields("I?")) if Record.CLIP in records else None
    return Header(width, height, integer, origin, space, method, smoothing, highlights, seal, clip)
