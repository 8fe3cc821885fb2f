"""A whole header, and the records that every method shares."""

import struct
from dataclasses import astuple, dataclass

from hdrcodec.colour.logspace import LogSpace
from hdrcodec.colour.primaries import NAMED, identify
from hdrcodec.cursor import Cursor
from hdrcodec.errors import HdrCodecError
from hdrcodec.header.compand import pack_companding, unpack_companding
from hdrcodec.header.records import Record, frame, unframe
from hdrcodec.header.seal import Seal
from hdrcodec.methods.compand.expander import Companding
from hdrcodec.methods.highlights import MOST_PEAKS, Highlights, Peak

_PRIMARIES_BY_CODE = tuple(NAMED)
_OTHER_PRIMARIES = 255


@dataclass(frozen=True)
class Header:
    width: int
    height: int
    integer: bool
    space: LogSpace
    method: Companding
    highlights: Highlights
    seal: Seal | None


def pack(header: Header) -> bytes:
    channels, highlights = header.space.channels, header.highlights
    records = {
        Record.IMAGE: struct.pack(">IIB?", header.width, header.height, channels, header.integer),
        Record.LOG_SPACE: _pack_space(header.space),
        Record.COMPAND: pack_companding(header.method),
    }
    if shifts := highlights.shifts:
        records[Record.SHIFTS] = struct.pack(
            f">ffB{len(shifts)}e", highlights.start, highlights.stop, len(shifts), *shifts
        )
    if highlights.peaks:
        peaks = (struct.pack(f">II{channels}f", peak.row, peak.column, *peak.pixel) for peak in highlights.peaks)
        records[Record.PEAKS] = bytes([len(highlights.peaks)]) + b"".join(peaks)
    if header.seal:
        records[Record.SEAL] = struct.pack(">III", *astuple(header.seal)[:3]) + header.seal.thumbnail
    return frame(records)


def unpack(data: bytes) -> Header:
    records = unframe(data)
    for kind in (Record.IMAGE, Record.LOG_SPACE, Record.COMPAND):
        if kind not in records:
            raise HdrCodecError(f"the HDR header lacks its {kind.name} record")
    width, height, channels, integer = records[Record.IMAGE].fields("IIB?")
    records[Record.IMAGE].check(channels in (1, 3), "number of channels")
    seal = None
    if record := records.get(Record.SEAL):
        length, coded_crc, samples_crc = record.fields("III")
        seal = Seal(length, coded_crc, samples_crc, record.take(record.remaining))
    space = _unpack_space(records[Record.LOG_SPACE], channels)
    method = unpack_companding(records[Record.COMPAND], channels)
    return Header(width, height, integer, space, method, _unpack_highlights(records, width, height, channels), seal)


def _pack_space(space: LogSpace) -> bytes:
    if isinstance(space.primaries, str):
        primaries = bytes([_PRIMARIES_BY_CODE.index(space.primaries)])
    else:
        primaries = struct.pack(">B8f", _OTHER_PRIMARIES, *space.primaries)
    return primaries + struct.pack(f">{2 + 2 * space.channels}f", space.toe, space.grey_share, *space.low, *space.high)


def _unpack_space(record: Cursor, channels: int) -> LogSpace:
    code = record.integer("B")
    record.check(code == _OTHER_PRIMARIES or code < len(_PRIMARIES_BY_CODE), "primaries code")
    primaries = identify(record.fields("8f") if code == _OTHER_PRIMARIES else _PRIMARIES_BY_CODE[code])
    toe, grey_share = record.fields("ff")
    low, high = record.fields(f"{channels}f"), record.fields(f"{channels}f")
    record.check(2.0**-124 <= toe <= 2.0**120 and 0 <= grey_share <= 0.75, "toe or grey share")
    record.check(all(least <= most for least, most in zip(low, high, strict=True)), "pixel range")
    return LogSpace(primaries, toe, grey_share, low, high)


def _unpack_highlights(records: dict[Record, Cursor], width: int, height: int, channels: int) -> Highlights:
    peaks = []
    if record := records.get(Record.PEAKS):
        count = record.integer("B")
        peaks = [Peak(record.integer("I"), record.integer("I"), record.fields(f"{channels}f")) for _ in range(count)]
        record.check(count <= MOST_PEAKS and all(p.row < height and p.column < width for p in peaks), "peak")
    if not (record := records.get(Record.SHIFTS)):
        return Highlights(peaks=tuple(peaks))
    start, stop, count = record.fields("ffB")
    record.check(count >= 2 and stop - start >= 1e-3, "range")
    return Highlights(start, stop, record.fields(f"{count}e"), tuple(peaks))
