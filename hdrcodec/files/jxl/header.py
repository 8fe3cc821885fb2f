"""A JPEG XL codestream's image header (ISO/IEC 18181-1), which imagecodecs neither reports nor lets us choose."""

from dataclasses import replace

from hdrcodec.core.colour.cicp import PRIMARIES_BY_CODE
from hdrcodec.core.colour.icc import power_curve
from hdrcodec.core.colour.primaries import chromaticities, identify
from hdrcodec.core.frozen import frozen
from hdrcodec.files.colour_encoding import Tags, Unsupported, cicp_tags
from hdrcodec.files.jxl.bits import BitReader, Choices, check

USUAL_NITS = 255  # the intensity target of a file that states none
_SIDES: Choices = ((1, 9), (1, 13), (1, 18), (1, 30))
INTEGER_BITS: Choices = ((8, 0), (10, 0), (12, 0), (1, 6))
_COORDINATE: Choices = ((0, 19), (524288, 19), (1048576, 20), (2097152, 21))
_ASPECTS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_WHITES = {1: (0.3127, 0.3290), 10: (1 / 3, 1 / 3), 11: (0.314, 0.351)}
ALPHA, SPOT_COLOUR, BLACK, MOSAIC = 0, 2, 4, 5  # types of extra channel
GREY, _XYB, _CUSTOM, _DCI_CURVE = 1, 2, 2, 17
_UPSAMPLING_WEIGHTS = (15, 55, 210)


@frozen(kw_only=True)
class JxlHeader:
    width: int  # as coded
    height: int
    orientation: int = 1
    bits: int | None = 8  # None for floats
    channels: int = 3
    extra_channels: tuple[int, ...] = ()  # their types
    is_animated: bool = False
    is_xyb: bool = True  # as lossy files are
    tags: Tags | None = Tags("srgb", "rec709")
    premultiplied: bool | None = None
    intensity_target: float = USUAL_NITS  # cd/m2
    size_bits: range = range(0)  # where the signature and size lie
    depth_bits: range = range(0)
    colour_bits: range = range(0)
    end: int = 0  # in bits

    @property
    def has_alpha(self) -> bool:
        return ALPHA in self.extra_channels


def read_header(reader: BitReader) -> JxlHeader:
    """Reads as far as the ICC profile, or the padding before the first frame."""
    reader.take(16)
    width, height = _size(reader)
    header = JxlHeader(width=width, height=height, size_bits=range(reader.position))
    if not reader.take():
        header = _with_metadata(header, reader)
    if not reader.take():  # the weights of its own that libjxl applies
        reader.take(16 * 16 if header.is_xyb and not reader.take() else 0)
        present = reader.take(3)
        reader.take(16 * sum(count for bit, count in enumerate(_UPSAMPLING_WEIGHTS) if present >> bit & 1))
    return replace(header, end=reader.position)


def _with_metadata(header: JxlHeader, reader: BitReader) -> JxlHeader:
    if has_extra_fields := reader.take():
        header = replace(header, orientation=reader.take(3) + 1, is_animated=_skip_to_the_depth(reader))
    start, bits = reader.position, _depth(reader)
    header = replace(header, bits=bits, depth_bits=range(start, reader.position))
    reader.take()
    extras = [_extra_channel(reader) for _ in range(reader.number(((0, 0), (1, 0), (2, 4), (1, 12))))]
    premultiplied = next((is_associated for kind, is_associated in extras if kind == ALPHA), None)
    header = replace(header, extra_channels=tuple(kind for kind, _ in extras), premultiplied=premultiplied)
    is_xyb, start = bool(reader.take()), reader.position
    channels, tags = read_colour(reader)
    header = replace(header, is_xyb=is_xyb, channels=channels, tags=tags, colour_bits=range(start, reader.position))
    if has_extra_fields and not reader.take():
        header = replace(header, intensity_target=reader.half())
        check(header.intensity_target > 0)
        reader.take(16 + 1 + 16)  # hints for tone mappers
    reader.take(sum([reader.long_number() for _ in range(reader.long_number().bit_count())]))  # extensions
    return header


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
        return reader.number(INTEGER_BITS)
    reader.take((0, 0, 0, 6)[reader.take(2)] + 4)
    return None


def _extra_channel(reader: BitReader) -> tuple[int, bool]:
    """Its type, and whether it is associated alpha."""
    if reader.take():
        return ALPHA, False
    kind = reader.number()
    _depth(reader)
    reader.number(((0, 0), (3, 0), (4, 0), (1, 3)))
    reader.take(8 * reader.number(((0, 0), (0, 4), (16, 5), (48, 10))))  # its name
    if kind == MOSAIC:
        reader.number(((1, 0), (0, 2), (3, 4), (19, 8)))
    return kind, bool(reader.take({ALPHA: 1, SPOT_COLOUR: 64}.get(kind, 0)))


def read_colour(reader: BitReader) -> tuple[int, Tags | None]:
    """The number of channels, and their tags unless an ICC profile has those."""
    if reader.take():
        return 3, Tags("srgb", "rec709")
    has_profile, space = reader.take(), reader.number()
    channels = 1 if space == GREY else 3
    if has_profile:
        return channels, None
    if space == _XYB:
        reader.number()  # the rendering intent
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
