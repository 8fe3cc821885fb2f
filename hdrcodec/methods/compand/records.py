"""The COMPAND and NATURAL records."""

import struct
from dataclasses import astuple
from typing import Any

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.frozen import frozen
from hdrcodec.core.subbands.gain import GainControl
from hdrcodec.core.subbands.pyramid import TENT, WINDOWS
from hdrcodec.files.info import MethodParameters
from hdrcodec.files.table import container_named
from hdrcodec.methods.base.colour_coding import ColourCoding
from hdrcodec.methods.base.companding import Companding
from hdrcodec.methods.header.framing import Record, shortest
from hdrcodec.methods.header.header import MethodRecord
from hdrcodec.tonemapping.natural.tone_map import GAIN_KNOTS, LIGHT_KNOTS, Desaturation, GamutCompression, ToneMap
from hdrcodec.tonemapping.tone_curve import SEGMENTS, ToneCurve

_BANK_CODES = {"tent": 0, "haar-decimated": 1}
_BANKS_BY_CODE = {code: WINDOWS[name] for name, code in _BANK_CODES.items()}
_LARGEST_LOG = 1000  # far beyond the logarithm of any float32
_MOST_LEVELS = 32


@frozen(kw_only=True)
class NaturalRecord:
    ycbcr: bool  # the base's channels are JPEG's Y, Cb and Cr rather than R, G and B
    tone_map: ToneMap
    control: GainControl | None  # None without local compression


@frozen(kw_only=True)
class CompandParameters(MethodParameters):
    bank: str
    bits: int
    gamma: float
    epsilon: float
    levels: int

    def options_to_keep(self, container: str) -> dict[str, Any]:
        return {"bank": self.bank, "bits": 8 if container_named(container).is_lossy else self.bits}


def _pack_compact(companding: Companding) -> bytes:
    control, curve, colours = companding.control, companding.curve, companding.colours
    return b"".join(
        [
            bytes([_BANK_CODES[control.window.name], companding.bits]),
            struct.pack(f">ffB{control.levels + 1}e", control.gamma, control.epsilon, control.levels, *control.weights),
            struct.pack(">ff", curve.start, curve.stop) + curve.widths,
            struct.pack(">?fff", colours.ycbcr, colours.saturation, *colours.luma_weights),
            *(struct.pack(">ff", *strength) for strength in colours.knee_strengths),
        ]
    )


def _unpack_compact(record: Cursor, shape: tuple[int, int, int]) -> Companding:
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
    record.check(0 <= red <= 1 and 0 <= blue <= 1, "luma weight")
    knee_strengths = tuple(record.fields("ff") for _ in range(shape[2]))
    has_valid_knees = all(0 <= side <= 1000 for strength in knee_strengths for side in strength)
    record.check(saturation >= 1e-3 and has_valid_knees, "colour coding")
    colours = ColourCoding(ycbcr, saturation, (red, blue), knee_strengths)
    return Companding(GainControl(gamma, epsilon, weights, _BANKS_BY_CODE[bank]), curve, colours, bits)


def _pack_natural(stored: NaturalRecord) -> bytes:
    tone_map, control = stored.tone_map, stored.control
    colour = *astuple(tone_map.gamut_compression), *astuple(tone_map.desaturation)
    tables = *tone_map.code_to_linear, tone_map.root_top, *tone_map.log_gains
    parts = [
        struct.pack(">?6f", stored.ycbcr, tone_map.unit, *colour),
        struct.pack(f">{LIGHT_KNOTS}e{1 + GAIN_KNOTS}f", *tables),
        bytes([control.levels if control else 0]),
    ]
    if control:
        parts.append(struct.pack(f">ff{control.levels + 1}e", control.gamma, control.epsilon, *control.weights))
    return b"".join(parts)


def _unpack_natural(record: Cursor, shape: tuple[int, int, int]) -> NaturalRecord:
    ycbcr, unit, edge, slope, amount, start, stop = record.fields("?6f")
    record.check(2.0**-124 <= unit <= 2.0**120, "unit")
    record.check(0 <= edge <= 0.5 and 2.0**-8 <= slope <= 1, "gamut compression")
    record.check(0 <= amount <= 0.9375 and start >= 0 and stop - start >= 2.0**-8 and stop <= 65504, "desaturation")
    code_to_linear, (root_top, *log_gains) = record.fields(f"{LIGHT_KNOTS}e"), record.fields(f"{1 + GAIN_KNOTS}f")
    record.check(2.0**-16 <= root_top <= 256 and all(abs(gain) <= 80 for gain in log_gains), "table of gains")
    control, levels = None, record.integer("B")
    record.check(levels <= _MOST_LEVELS, "number of levels")
    if levels:
        gamma, epsilon, *weights = record.fields(f"ff{levels + 1}e")
        record.check(0.1 <= gamma <= 1 and epsilon >= 2.0**-20, "gamma or epsilon")
        record.check(all(0 < weight <= 256 for weight in weights), "band weight")
        control = GainControl(gamma, epsilon, tuple(weights), TENT)
    tone_map = ToneMap(
        unit=unit,
        gamut_compression=GamutCompression(edge=edge, slope=slope),
        desaturation=Desaturation(amount=amount, start=start, stop=stop),
        code_to_linear=code_to_linear,
        root_top=root_top,
        log_gains=tuple(log_gains),
    )
    return NaturalRecord(ycbcr=ycbcr, tone_map=tone_map, control=control)


def _describe(control: GainControl | None, bits: int, look: str) -> CompandParameters:
    control = control or GainControl(gamma=1, epsilon=1, weights=(1,), window=TENT)
    return CompandParameters(
        bank=control.window.name,
        bits=bits,
        gamma=shortest(control.gamma),
        epsilon=shortest(control.epsilon),
        levels=control.levels,
        look=look,
    )


COMPAND_RECORD = MethodRecord[Companding](
    "compand",
    Record.COMPAND,
    _pack_compact,
    _unpack_compact,
    lambda stored: _describe(stored.control, stored.bits, "compact"),
)
NATURAL_RECORD = MethodRecord[NaturalRecord](
    "compand", Record.NATURAL, _pack_natural, _unpack_natural, lambda stored: _describe(stored.control, 8, "natural")
)
