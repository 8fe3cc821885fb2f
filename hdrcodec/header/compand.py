"""The COMPAND record."""

import struct

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.subbands.gain import GainControl
from hdrcodec.core.subbands.pyramid import WINDOWS
from hdrcodec.methods.compand.expander import Companding
from hdrcodec.methods.compand.palette import Palette
from hdrcodec.options import BANKS
from hdrcodec.tonemapping.tone_curve import SEGMENTS, ToneCurve

_MOST_LEVELS = 32
_LARGEST_LOG = 1000  # far beyond the logarithm of any float32


def pack_companding(companding: Companding) -> bytes:
    control, curve, palette = companding.control, companding.curve, companding.palette
    return b"".join(
        [
            bytes([BANKS.index(control.window.name), companding.bits]),
            struct.pack(f">ffB{control.levels + 1}e", control.gamma, control.epsilon, control.levels, *control.weights),
            struct.pack(">ff", curve.start, curve.stop) + curve.widths,
            struct.pack(">?fff", palette.ycbcr, palette.saturation, *palette.shares),
            *(struct.pack(">ff", *bend) for bend in palette.bends),
        ]
    )


def unpack_companding(record: Cursor, channels: int) -> Companding:
    bank, bits = record.fields("BB")
    record.check(bank < len(BANKS) and 3 <= bits <= 8, "bank or number of bits")
    gamma, epsilon, levels = record.fields("ffB")
    record.check(0.1 <= gamma <= 1 and epsilon >= 2.0**-20, "gamma or epsilon")
    record.check(1 <= levels <= _MOST_LEVELS, "number of levels")
    weights = record.fields(f"{levels + 1}e")
    record.check(all(0 < weight <= 256 for weight in weights), "band weight")
    start, stop = record.fields("ff")
    record.check(-_LARGEST_LOG <= start < stop <= _LARGEST_LOG, "tone curve")
    curve = ToneCurve(start, stop, record.take(SEGMENTS))
    ycbcr, saturation, red, blue = record.fields("?fff")
    record.check(0 <= red <= 1 and 0 <= blue <= 1, "share")
    bends = tuple(record.fields("ff") for _ in range(channels))
    record.check(saturation >= 1e-3 and all(0 <= side <= 1000 for bend in bends for side in bend), "palette")
    return Companding(
        GainControl(gamma, epsilon, weights, WINDOWS[BANKS[bank]]),
        curve,
        Palette(ycbcr, saturation, (red, blue), bends),
        bits,
    )
