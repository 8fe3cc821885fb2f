"""The parameters of a compact base."""

from hdrcodec.core.frozen import frozen
from hdrcodec.core.subbands.gain import GainControl
from hdrcodec.methods.base.colour_coding import ColourCoding
from hdrcodec.tonemapping.tone_curve import ToneCurve


@frozen
class Companding:
    """What it takes to expand a base. The decoder gathers no statistics of its own."""

    control: GainControl
    curve: ToneCurve
    colours: ColourCoding
    bits: int
