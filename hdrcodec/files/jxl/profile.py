"""Unpacks a JPEG XL codestream's ICC profile (ISO/IEC 18181-1), which imagecodecs does not report."""

import struct

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.files.jxl.bits import BitReader
from hdrcodec.files.jxl.entropy import EntropyDecoder

_WHAT = "the JPEG XL file's ICC profile"
_MOST_BYTES = 1 << 22
_HEADER_SIZE, _XYZ_SIZE = 128, 20
_USUAL_HEADER = struct.pack(">4xB3x12s12x4s28x3I48x", 4, b"mntrRGB XYZ ", b"acsp", 0xF6D6, 0x10000, 0xD32D)
_PLATFORMS = {b"A": b"APPL", b"M": b"MSFT", b"SG": b"SGI ", b"SU": b"SUNW"}
_OTHER_TAG, _THREE_CURVES, _THREE_COLORANTS = 1, 2, 3
_TAGS = b"rTRC rXYZ cprt wtpt bkpt rXYZ gXYZ bXYZ kXYZ rTRC gTRC bTRC kTRC chad desc chrm dmnd dmdd lumi".split()
_XYZ_TAGS = {b"rXYZ", b"gXYZ", b"bXYZ", b"kXYZ", b"wtpt", b"bkpt", b"lumi"}
_TYPES = dict(enumerate((b"XYZ ", b"desc", b"text", b"mluc", b"para", b"curv", b"sf32", b"gbd "), 16))
_WIDTHS, _PREDICTED, _XYZ = {1: 1, 2: 2, 3: 4}, 4, 10  # commands
_PREDICTORS = ((1,), (2, -1), (3, -3, 1))


def read_icc(reader: BitReader) -> bytes:
    """The stream holds the profile's size, then commands, and then the data that they arrange."""
    data = Cursor(_read_stream(reader), _WHAT)
    size, commands = _varint(data), Cursor(data.take(_varint(data)), _WHAT)
    data.check(size <= _MOST_BYTES, "size")
    icc = _header(data, size)
    if commands.remaining:
        icc += _tag_table(commands, data)
    while commands.remaining and len(icc) <= size:
        command = commands.integer("B")
        if command in _WIDTHS:
            icc += _interleaved(data.take(_varint(commands)), _WIDTHS[command])
        elif command == _PREDICTED:
            _add_predicted(icc, commands, data)
        elif command == _XYZ:
            icc += b"XYZ " + bytes(4) + data.take(12)
        else:
            commands.check(command in _TYPES, "command")
            icc += _TYPES[command] + bytes(4)
    data.check(len(icc) == size, "size")
    return bytes(icc)


def _read_stream(reader: BitReader) -> bytes:
    """Past the header, each byte's context is the kinds of the two before it."""
    if (size := reader.long_number()) > _MOST_BYTES:
        raise HdrCodecError(f"{_WHAT} is damaged or implausibly large")
    decoder, stream, kinds = EntropyDecoder(reader, 41), bytearray(), [_kinds(byte) for byte in range(256)]
    for place in range(size):
        context = 1 + kinds[stream[-1]][0] + 8 * kinds[stream[-2]][1] if place > _HEADER_SIZE else 0
        stream.append(decoder.read(context) & 255)
    decoder.finish()
    return bytes(stream)


def _kinds(byte: int) -> tuple[int, int]:
    """As the last byte, and as the one before that."""
    if bytes([byte]).isalpha():
        return 0, 0
    if byte in b"0123456789.,":
        return 1, 1
    if byte < 16:
        return 2 + min(byte, 2), 2
    return (5 + (byte == 255), 3) if byte > 240 else (7, 4)


def _varint(cursor: Cursor) -> int:
    value = 0
    for shift in range(0, 63, 7):
        value |= ((byte := cursor.integer("B")) & 127) << shift
        if byte < 128:
            break
    return value


def _header(data: Cursor, size: int) -> bytearray:
    """It is stored as differences from a usual one."""
    expected, header = bytearray(size.to_bytes(4) + _USUAL_HEADER), bytearray()
    for place, difference in enumerate(data.take(min(size, _HEADER_SIZE))):
        if place == 8:
            expected[80:84] = header[4:8]  # its maker is likely to be that of its colour engine
        if platform := _PLATFORMS.get(bytes(header[40:])):
            expected[40:44] = platform
        header.append(expected[place] + difference & 255)
    return header


def _tag_table(commands: Cursor, data: Cursor) -> bytes:
    if (count := _varint(commands) - 1) < 0:
        return b""
    entries, start, size = [], _HEADER_SIZE + 12 * count, 0
    while commands.remaining and (code := (command := commands.integer("B")) & 63):
        commands.check(code < len(_TAGS) + 2, "tag")
        name = data.take(4) if code == _OTHER_TAG else _TAGS[code - 2]
        start = _varint(commands) if command & 64 else start + size
        size = _varint(commands) if command & 128 else _XYZ_SIZE if name in _XYZ_TAGS else size
        commands.check(max(count, start + 2 * size) < 1 << 32, "tag")
        entries.append((name, start, size))
        if code == _THREE_CURVES:
            entries += [(b"gTRC", start, size), (b"bTRC", start, size)]
        elif code == _THREE_COLORANTS:
            entries += [(b"gXYZ", start + size, size), (b"bXYZ", start + 2 * size, size)]
    commands.check(count < 1 << 32, "tag")
    return count.to_bytes(4) + b"".join(struct.pack(">4sII", *entry) for entry in entries)


def _interleaved(planes: bytes, width: int) -> bytes:
    """The first bytes of numbers of this width are stored together, then their second bytes, and so on."""
    count = -(-len(planes) // width)
    return planes if width == 1 else b"".join(planes[place::count] for place in range(count))


def _add_predicted(icc: bytearray, commands: Cursor, data: Cursor) -> None:
    """Numbers that are stored as differences, byte by byte, from an extrapolation of earlier ones."""
    flags = commands.integer("B")
    width, order = (flags & 3) + 1, flags >> 2 & 3
    stride = _varint(commands) if flags & 16 else width
    commands.check(width != 3 and order < len(_PREDICTORS) and width <= stride < len(icc) / 4, "prediction")
    differences = _interleaved(data.take(_varint(commands)), width)
    for place in range(0, len(differences), width):
        earlier = (int.from_bytes(icc[len(icc) - back * stride :][:width]) for back in (1, 2, 3))
        guess = sum(weight * value for weight, value in zip(_PREDICTORS[order], earlier, strict=False))
        pairs = zip((guess % 256**width).to_bytes(width), differences[place : place + width], strict=False)
        icc += bytes(expected + difference & 255 for expected, difference in pairs)
