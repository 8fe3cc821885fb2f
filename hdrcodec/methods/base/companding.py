"""The parameters of a compact base."""

from dataclasses import dataclass

from hdrcodec.core.subbands.gain import GainControl
from hdrcodec.methods.base.colour_coding import ColourCoding
from hdrcodec.tonemapping.tone_curve import ToneCurve


@dataclass(frozen=True)
class Companding:
    """What it takes to expand a base. The decoder gathers no statistics of its own."""

    control: GainControl
    curve: ToneCurve
    colours: ColourCoding
    bits: int
