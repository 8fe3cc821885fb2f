"""The code points (H.273) inside an AV1 or HEVC stream, which stand where a file has none of its own."""

from contextlib import suppress

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError

_HEADER_WITHIN = 1024  # bytes
_AV1_SEQUENCE_HEADER, _HEVC_SEQUENCE_SET = 1, 33
_WHAT = "the stream's header"


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._bits, self._left = int.from_bytes(data[:_HEADER_WITHIN]), 8 * len(data[:_HEADER_WITHIN])

    def take(self, count: int = 1) -> int:
        self._left -= count
        if self._left < 0:
            raise HdrCodecError(f"{_WHAT} is truncated")
        return self._bits >> self._left & (1 << count) - 1

    def golomb(self, times: int = 1) -> int:
        """The last of so many exponential-Golomb numbers."""
        value = 0
        for _ in range(times):
            zeros = 0
            while not self.take():
                zeros += 1
            value = (1 << zeros) - 1 + self.take(zeros)
        return value

    def skip_if_flagged(self, count: int) -> None:
        self.take(count * self.take())


def av1_code_points(data: bytes) -> tuple[int, int] | None:
    """Primaries and transfer, from the first sequence header among these OBUs."""
    with suppress(HdrCodecError):
        cursor = Cursor(data[:_HEADER_WITHIN], _WHAT)
        while True:
            header = cursor.integer("B")
            cursor.take(header >> 2 & 1)
            size, shift, more = 0, 0, header >> 1 & 1
            while more:
                more, bits = divmod(cursor.integer("B"), 128)
                size, shift = size | bits << shift, shift + 7
            if header >> 3 & 15 == _AV1_SEQUENCE_HEADER:
                return _from_sequence_header(_Bits(cursor.take(cursor.remaining)))
            cursor.take(size)
    return None


def _from_sequence_header(bits: _Bits) -> tuple[int, int] | None:
    """AV1, section 5.5."""
    profile, _, is_reduced = bits.take(3), bits.take(), bits.take()
    if is_reduced:
        bits.take(5)
    else:
        _skip_operating_points(bits)
    bits.take(bits.take(4) + bits.take(4) + 2)  # the size
    if not is_reduced:
        bits.skip_if_flagged(7)  # frame numbers
    bits.take(3)
    if not is_reduced:
        has_order_hints = bits.take(5) & 1
        bits.take(2 * has_order_hints)
        if (bits.take() or bits.take()) and not bits.take():  # screen content, and its motion vectors
            bits.take()
        bits.take(3 * has_order_hints)
    is_deep = bits.take(4) & 1
    bits.take((profile == 2 and is_deep) + (profile != 1))  # twelve bits, and grey
    return (bits.take(8), bits.take(8)) if bits.take() else None


def _skip_operating_points(bits: _Bits) -> None:
    delay_bits = 0
    if bits.take():  # timing
        bits.take(64)
        bits.golomb(bits.take())
        if bits.take():  # a decoder model
            delay_bits = bits.take(5) + 1
            bits.take(42)
    has_display_delays = bits.take()
    for _ in range(bits.take(5) + 1):
        bits.take(12)
        bits.take(bits.take(5) > 7)  # the level, and its tier
        if delay_bits:
            bits.skip_if_flagged(2 * delay_bits + 1)
        if has_display_delays:
            bits.skip_if_flagged(4)


def hevc_code_points(configuration: bytes) -> tuple[int, int] | None:
    """Primaries and transfer, from the sequence parameter set in an `hvcC` box."""
    with suppress(HdrCodecError):
        cursor = Cursor(configuration, _WHAT, 22)
        for _ in range(cursor.integer("B")):
            kind, count = cursor.fields("BH")
            units = [cursor.take(cursor.integer("H")) for _ in range(count)]
            if kind & 63 == _HEVC_SEQUENCE_SET and units:
                bits = _Bits(units[0][2:].replace(b"\0\0\3", b"\0\0"))
                _skip_to_usability(bits)
                return _from_usability(bits) if bits.take() else None
    return None


def _skip_to_usability(bits: _Bits) -> None:
    """H.265, section 7.3.2.2."""
    sub_layers = bits.take(8) >> 1 & 7
    bits.take(96)  # the profile and level
    stated = [bits.take(2) for _ in range(8 if sub_layers else 0)][:sub_layers]
    bits.take(sum(88 * (each >> 1) + 8 * (each & 1) for each in stated))
    bits.take(bits.golomb(2) == 3)  # the chroma format, and whether its planes are separate
    bits.golomb(2)  # the size
    bits.golomb(4 * bits.take())  # the window
    order_bits = bits.golomb(3) + 4
    bits.golomb(3 * (sub_layers + 1 if bits.take() else 1) + 6)  # buffers and block sizes
    if bits.take() and bits.take():  # scaling lists
        for size in (0,) * 6 + (1,) * 6 + (2,) * 6 + (3,) * 2:
            bits.golomb((size > 1) + min(64, 16 << 2 * size) if bits.take() else 1)
    if bits.take(3) & 1:  # raw samples
        bits.take(8)
        bits.golomb(2)
        bits.take()
    pictures = 0
    for index in range(bits.golomb()):  # sets of reference pictures
        if index and bits.take():
            bits.take()
            bits.golomb()
            pictures = sum(bits.take() or bits.take() for _ in range(pictures + 1))
        else:
            for _ in range(pictures := bits.golomb() + bits.golomb()):
                bits.golomb()
                bits.take()
    bits.take((order_bits + 1) * bits.golomb(bits.take()) + 2)  # long-term references, and two flags


def _from_usability(bits: _Bits) -> tuple[int, int] | None:
    """H.265, section E.2.1."""
    if bits.take() and bits.take(8) == 255:  # the pixels' shape
        bits.take(32)
    bits.skip_if_flagged(1)
    return (bits.take(8), bits.take(8)) if bits.take() and bits.take(5) & 1 else None
