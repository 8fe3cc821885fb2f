"""Rewrites a lossy codestream's header. Its frames hold absolute light in XYB, so any depth and colour space fit."""

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.files.jxl.bits import BitReader, BitWriter
from hdrcodec.files.jxl.header import GREY, INTEGER_BITS, JxlHeader, read_header

_RGB, _D65, _REC709, _P3, _DISPLAY_P3, _LINEAR, _RELATIVE_INTENT = 0, 1, 1, 11, 12, 8, 1


def as_hdr_signal(codestream: bytes, primaries: int, transfer: int, peak_nits: float) -> bytes:
    """As 16 bits, with these code points of H.273."""
    reader, writer = BitReader(codestream), BitWriter()
    header = read_header(reader)
    # What follows the colour must be the defaults: no extensions, and the usual matrix.
    if header.orientation != 1 or reader.between(header.colour_bits.stop, header.end) != 0b100:
        raise HdrCodecError("this version of libjxl writes a header that hdrcodec cannot label as HDR")
    writer.copy(reader, header.size_bits)
    writer.put(0b10, 2)  # not all defaults; extra fields follow
    writer.put(0, 7)  # upright; no intrinsic size, preview or animation; integer samples
    writer.number(16, INTEGER_BITS)
    writer.copy(reader, range(header.depth_bits.stop, header.colour_bits.start))
    _put_colour(writer, 3, _P3 if primaries == _DISPLAY_P3 else primaries, transfer)
    writer.put(0)  # a tone mapping of our own
    writer.half(peak_nits)
    writer.put(0, 16 + 1 + 16)
    writer.put(0b100, 3)
    return bytes(writer) + codestream[-(-header.end // 8) :]


def as_linear_floats(codestream: bytes, header: JxlHeader, frames_start: int) -> bytes:
    """As float32 in Rec.709, which clips no colour, and without its ICC profile."""
    reader, writer = BitReader(codestream), BitWriter()
    writer.copy(reader, range(header.depth_bits.start))
    writer.put(0b0111_00_1, 7)  # floats; 32 bits; 8 of them for the exponent
    writer.copy(reader, range(header.depth_bits.stop, header.colour_bits.start))
    _put_colour(writer, header.channels, _REC709, _LINEAR)
    writer.copy(reader, range(header.colour_bits.stop, header.end))
    return bytes(writer) + codestream[frames_start:]


def _put_colour(writer: BitWriter, channels: int, primaries: int, transfer: int) -> None:
    writer.put(0, 2)  # a colour space of our own, without a profile
    for number in (GREY, _D65) if channels == 1 else (_RGB, _D65, primaries):
        writer.number(number)
    writer.put(0)  # no gamma
    writer.number(transfer)
    writer.number(_RELATIVE_INTENT)
