"""The NATURAL record."""

import struct
from dataclasses import astuple, dataclass
from typing import Any

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.subbands.gain import GainControl
from hdrcodec.core.subbands.pyramid import TENT
from hdrcodec.methods.compand.record import control_facts
from hdrcodec.methods.header.header import MethodRecord
from hdrcodec.methods.header.records import Record
from hdrcodec.tonemapping.natural.painting import GAIN_KNOTS, LIGHT_KNOTS, Painting, Squeeze, Whitening

_MOST_LEVELS = 32


@dataclass(frozen=True, kw_only=True)
class NaturalRecord:
    ycbcr: bool  # the base's channels are JPEG's Y, Cb and Cr rather than R, G and B
    painting: Painting
    control: GainControl | None  # None without local compression


def _pack(stored: NaturalRecord) -> bytes:
    painting, control = stored.painting, stored.control
    parts = [
        struct.pack(">?6f", stored.ycbcr, painting.unit, *astuple(painting.squeeze), *astuple(painting.whitening)),
        struct.pack(f">{LIGHT_KNOTS}e{1 + GAIN_KNOTS}f", *painting.lights, painting.root_top, *painting.log_gains),
        bytes([control.levels if control else 0]),
    ]
    if control:
        parts.append(struct.pack(f">ff{control.levels + 1}e", control.gamma, control.epsilon, *control.weights))
    return b"".join(parts)


def _unpack(record: Cursor, shape: tuple[int, int, int]) -> NaturalRecord:
    ycbcr, unit, edge, slope, amount, start, stop = record.fields("?6f")
    record.check(2.0**-124 <= unit <= 2.0**120, "unit")
    record.check(0 <= edge <= 0.5 and 2.0**-8 <= slope <= 1, "squeeze")
    record.check(0 <= amount <= 0.9375 and start >= 0 and stop - start >= 2.0**-8 and stop <= 65504, "whitening")
    lights, (root_top, *log_gains) = record.fields(f"{LIGHT_KNOTS}e"), record.fields(f"{1 + GAIN_KNOTS}f")
    record.check(2.0**-16 <= root_top <= 256 and all(abs(gain) <= 80 for gain in log_gains), "table of gains")
    control, levels = None, record.integer("B")
    record.check(levels <= _MOST_LEVELS, "number of levels")
    if levels:
        gamma, epsilon, *weights = record.fields(f"ff{levels + 1}e")
        record.check(0.1 <= gamma <= 1 and epsilon >= 2.0**-20, "gamma or epsilon")
        record.check(all(0 < weight <= 256 for weight in weights), "band weight")
        control = GainControl(gamma, epsilon, tuple(weights), TENT)
    painting = Painting(
        unit=unit,
        squeeze=Squeeze(edge=edge, slope=slope),
        whitening=Whitening(amount=amount, start=start, stop=stop),
        lights=lights,
        root_top=root_top,
        log_gains=tuple(log_gains),
    )
    return NaturalRecord(ycbcr=ycbcr, painting=painting, control=control)


def _facts(stored: NaturalRecord) -> dict[str, Any]:
    control = stored.control or GainControl(gamma=1, epsilon=1, weights=(1,), window=TENT)
    return control_facts(control, bits=8) | {"look": "natural"}


NATURAL_RECORD = MethodRecord("compand", Record.NATURAL, _pack, _unpack, _facts)
