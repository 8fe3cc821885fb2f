"""A JPEG XL codestream's image header (ISO/IEC 18181-1), which imagecodecs neither reports nor lets us choose."""

import struct
from dataclasses import dataclass, replace

from hdrcodec.core.colour.cicp import PRIMARIES_BY_CODE
from hdrcodec.core.colour.icc import power_curve
from hdrcodec.core.colour.primaries import chromaticities, identify
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.files.colour_encoding import Tags, Unsupported, cicp_tags

Choices = tuple[tuple[int, int], ...]
"""Four ways to code a number, each an offset and a count of further bits."""
_ENUM: Choices = ((0, 0), (1, 0), (2, 4), (18, 6))
_MOST_BYTES = 1 << 14
_SIDES: Choices = ((1, 9), (1, 13), (1, 18), (1, 30))
_INTEGER_BITS: Choices = ((8, 0), (10, 0), (12, 0), (1, 6))
_COORDINATE: Choices = ((0, 19), (524288, 19), (1048576, 20), (2097152, 21))
_ASPECTS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_WHITES = {1: (0.3127, 0.3290), 10: (1 / 3, 1 / 3), 11: (0.314, 0.351)}
_ALPHA, _SPOT_COLOUR, _MOSAIC = 0, 2, 5
_GREY, _XYB, _CUSTOM, _D65, _P3, _DISPLAY_P3, _DCI_CURVE = 1, 2, 2, 1, 11, 12, 17
_IN_A_PROFILE = Unsupported("in a compressed ICC profile, which hdrcodec cannot read")


class BitReader:
    def __init__(self, data: bytes) -> None:
        self._bits, self._count = int.from_bytes(data[:_MOST_BYTES], "little"), 8 * min(len(data), _MOST_BYTES)
        self.position = 0

    def take(self, count: int = 1) -> int:
        if self.position + count > self._count:
            raise HdrCodecError("the JPEG XL header is damaged or truncated")
        self.position += count
        return self.between(self.position - count, self.position)

    def between(self, start: int, stop: int) -> int:
        return self._bits >> start & (1 << stop - start) - 1

    def number(self, choices: Choices = _ENUM) -> int:
        offset, count = choices[self.take(2)]
        return offset + self.take(count)


class _BitWriter:
    def __init__(self) -> None:
        self._bits = self._count = 0

    def put(self, value: int, count: int = 1) -> None:
        self._bits |= value << self._count
        self._count += count

    def copy(self, source: BitReader, span: range) -> None:
        self.put(source.between(span.start, span.stop), len(span))

    def number(self, value: int, choices: Choices = _ENUM) -> None:
        way = next(way for way, (offset, count) in enumerate(choices) if 0 <= value - offset < 1 << count)
        self.put(way, 2)
        self.put(value - choices[way][0], choices[way][1])

    def __bytes__(self) -> bytes:
        return self._bits.to_bytes(-(-self._count // 8), "little")


@dataclass(frozen=True, kw_only=True)
class JxlHeader:
    width: int  # as coded
    height: int
    orientation: int = 1
    bits: int | None = 8  # None for floats
    channels: int = 3
    extra_channels: tuple[int, ...] = ()  # their types
    is_animated: bool = False
    tags: Tags = Tags("srgb", "rec709")  # noqa: RUF009 (it is frozen)
    size_bits: range = range(0)  # where the signature and size lie
    channel_bits: range = range(0)  # and what follows the depth, up to the colour

    @property
    def has_alpha(self) -> bool:
        return _ALPHA in self.extra_channels


def read_header(reader: BitReader) -> JxlHeader:
    """Reads as far as the end of the colour encoding."""
    reader.take(16)
    width, height = _size(reader)
    header = JxlHeader(width=width, height=height, size_bits=range(reader.position))
    if reader.take():
        return header
    if reader.take():
        header = replace(header, orientation=reader.take(3) + 1, is_animated=_skip_to_the_depth(reader))
    bits, start = _depth(reader), reader.position
    reader.take()
    extras = [_extra_channel(reader) for _ in range(reader.number(((0, 0), (1, 0), (2, 4), (1, 12))))]
    is_xyb = bool(reader.take())
    header = replace(header, channel_bits=range(start, reader.position))
    channels, tags = _colour(reader)
    if is_xyb and tags.transfer is _IN_A_PROFILE:  # libjxl then gives linear sRGB, which integer samples would clip
        if bits is not None:
            raise HdrCodecError("the JPEG XL file is lossy and has an ICC profile, which hdrcodec cannot follow")
        tags = Tags("linear", "rec709")
    premultiplied = next((is_associated for kind, is_associated in extras if kind == _ALPHA), None)
    kinds = tuple(kind for kind, _ in extras)
    tags = replace(tags, premultiplied=premultiplied)
    return replace(header, bits=bits, channels=channels, extra_channels=kinds, tags=tags)


def relabelled(codestream: bytes, primaries: int, transfer: int, peak_nits: float) -> bytes:
    """A lossy codestream holds absolute light whatever its header says, so it can be labelled as any 16-bit signal.

    The code points are H.273's.
    """
    reader, writer = BitReader(codestream), _BitWriter()
    header = read_header(reader)
    # What follows the colour must be the defaults: no extensions, the usual matrix, and padding.
    if header.orientation != 1 or reader.take(3) != 0b100 or reader.take(-reader.position % 8):
        raise HdrCodecError("this version of libjxl writes a header that hdrcodec cannot label as HDR")
    writer.copy(reader, header.size_bits)
    writer.put(0b10, 2)  # not all defaults; extra fields follow
    writer.put(0, 7)  # upright; no intrinsic size, preview or animation; integer samples
    writer.number(16, _INTEGER_BITS)
    writer.copy(reader, header.channel_bits)
    writer.put(0, 2)  # a colour space of our own, without a profile
    for number in (0, _D65, _P3 if primaries == _DISPLAY_P3 else primaries):
        writer.number(number)
    writer.put(0)
    for number in (transfer, 1):  # and the relative rendering intent
        writer.number(number)
    writer.put(int.from_bytes(struct.pack("<e", peak_nits), "little") << 1, 1 + 16 + 16 + 1 + 16)
    writer.put(0b100, 3)
    return bytes(writer) + codestream[reader.position // 8 :]


def _size(reader: BitReader, eighths: Choices | None = None, sides: Choices = _SIDES) -> tuple[int, int]:
    def side() -> int:
        if not is_in_eighths:
            return reader.number(sides)
        return 8 * (reader.number(eighths) if eighths else reader.take(5) + 1)

    is_in_eighths = reader.take()
    height, aspect = side(), reader.take(3)
    return height * _ASPECTS[aspect - 1][0] // _ASPECTS[aspect - 1][1] if aspect else side(), height


def _skip_to_the_depth(reader: BitReader) -> bool:
    """Skips the intrinsic size, the preview and the animation. Returns whether the file is animated."""
    if reader.take():
        _size(reader)
    if reader.take():
        _size(reader, ((16, 0), (32, 0), (1, 5), (33, 9)), ((1, 6), (65, 8), (321, 10), (1345, 12)))
    if not reader.take():
        return False
    for counts in ((0, 0, 10, 30), (0, 0, 8, 10), (0, 3, 16, 32)):
        reader.take(counts[reader.take(2)])
    reader.take()
    return True


def _depth(reader: BitReader) -> int | None:
    if not reader.take():
        return reader.number(_INTEGER_BITS)
    reader.take((0, 0, 0, 6)[reader.take(2)] + 4)
    return None


def _extra_channel(reader: BitReader) -> tuple[int, bool]:
    """Its type, and whether it is associated alpha."""
    if reader.take():
        return _ALPHA, False
    kind = reader.number()
    _depth(reader)
    reader.number(((0, 0), (3, 0), (4, 0), (1, 3)))
    reader.take(8 * reader.number(((0, 0), (0, 4), (16, 5), (48, 10))))  # its name
    if kind == _MOSAIC:
        reader.number(((1, 0), (0, 2), (3, 4), (19, 8)))
    return kind, bool(reader.take({_ALPHA: 1, _SPOT_COLOUR: 64}.get(kind, 0)))


def _colour(reader: BitReader) -> tuple[int, Tags]:
    if reader.take():
        return 3, Tags("srgb", "rec709")
    has_profile, space = reader.take(), reader.number()
    channels = 1 if space == _GREY else 3
    if has_profile:
        return channels, Tags(_IN_A_PROFILE, _IN_A_PROFILE)
    if space == _XYB:
        return channels, Tags(Unsupported("XYB"), Unsupported("XYB"))

    def coordinates(count: int) -> tuple[float, ...]:
        packed = [reader.number(_COORDINATE) for _ in range(count)]
        return tuple((-(number + 1) if number & 1 else number) / 2e6 for number in packed)

    white = coordinates(2) if (code := reader.number()) == _CUSTOM else _WHITES.get(code, ())
    code = reader.number() if channels == 3 else 1
    corners = coordinates(6) if code == _CUSTOM else chromaticities(PRIMARIES_BY_CODE.get(code, ()))[:6]
    gamma = reader.take(24) / 1e7 if reader.take() else None
    code = reader.number() if gamma is None else 0
    gamma = 1 / 2.6 if code == _DCI_CURVE else gamma
    reader.number()
    transfer = "linear" if gamma == 1 else power_curve(1 / gamma) if gamma else cicp_tags(0, code).transfer
    return channels, Tags(transfer, identify((*corners, *white)))
