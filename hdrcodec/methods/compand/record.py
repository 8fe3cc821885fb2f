"""The COMPAND record."""

import struct
from typing import Any

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.subbands.gain import GainControl
from hdrcodec.core.subbands.pyramid import WINDOWS
from hdrcodec.methods.compand.colour_coding import ColourCoding
from hdrcodec.methods.compand.expander import Companding
from hdrcodec.methods.header.header import MethodRecord
from hdrcodec.methods.header.records import Record, shortest
from hdrcodec.tonemapping.tone_curve import SEGMENTS, ToneCurve

_BANK_CODES = {"tent": 0, "haar-decimated": 1}
_BANKS_BY_CODE = {code: WINDOWS[name] for name, code in _BANK_CODES.items()}
_MOST_LEVELS = 32
_LARGEST_LOG = 1000  # far beyond the logarithm of any float32


def pack_companding(companding: Companding) -> bytes:
    control, curve, colours = companding.control, companding.curve, companding.colours
    return b"".join(
        [
            bytes([_BANK_CODES[control.window.name], companding.bits]),
            struct.pack(f">ffB{control.levels + 1}e", control.gamma, control.epsilon, control.levels, *control.weights),
            struct.pack(">ff", curve.start, curve.stop) + curve.widths,
            struct.pack(">?fff", colours.ycbcr, colours.saturation, *colours.shares),
            *(struct.pack(">ff", *bend) for bend in colours.bends),
        ]
    )


def unpack_companding(record: Cursor, shape: tuple[int, int, int]) -> Companding:
    bank, bits = record.fields("BB")
    record.check(bank in _BANKS_BY_CODE and 3 <= bits <= 8, "bank or number of bits")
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
    bends = tuple(record.fields("ff") for _ in range(shape[2]))
    record.check(saturation >= 1e-3 and all(0 <= side <= 1000 for bend in bends for side in bend), "palette")
    return Companding(
        GainControl(gamma, epsilon, weights, _BANKS_BY_CODE[bank]),
        curve,
        ColourCoding(ycbcr, saturation, (red, blue), bends),
        bits,
    )


def _facts(companding: Companding) -> dict[str, Any]:
    return control_facts(companding.control, companding.bits) | {"look": "compact"}


def control_facts(control: GainControl, bits: int) -> dict[str, Any]:
    return {
        "bank": control.window.name,
        "bits": bits,
        "gamma": shortest(control.gamma),
        "epsilon": shortest(control.epsilon),
        "levels": control.levels,
    }


COMPAND_RECORD = MethodRecord("compand", Record.COMPAND, pack_companding, unpack_companding, _facts)
