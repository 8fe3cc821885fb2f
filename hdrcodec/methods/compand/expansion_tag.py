"""What expansion needs of a natural base, for the tag in its ICC profile. Nothing in it has a place in the picture."""

import struct
from dataclasses import replace

import numpy as np

from hdrcodec.core.colour.icc import write_profile
from hdrcodec.core.colour.primaries import Primaries
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.frozen import frozen
from hdrcodec.core.planes import crc
from hdrcodec.files.profile_tag import with_tag
from hdrcodec.methods.base.natural import NaturalBase
from hdrcodec.methods.compand.records import NATURAL_RECORD, NaturalRecord
from hdrcodec.methods.header.framing import VERSION, pack_primaries, unpack_primaries

_WHAT = "the HDR tag in the ICC profile"
_HIGHLIGHT_PERCENTILE = 99.9
_MOST_DESATURATION = 0.5625


@frozen(kw_only=True)
class ExpansionTag:
    primaries: Primaries
    origin: float
    low: float  # no channel of the scene is below this, or above `high`
    high: float
    highlights: float  # the norm that only the scene's lights pass: one pixel in a thousand
    exposure: float  # in stops
    pixel_count: float  # of the whole scene
    natural: NaturalRecord


def tagged_profile(base: NaturalBase, natural: NaturalRecord, origin: float) -> bytes:
    """The sRGB profile of this base, with its tag."""
    space, analysis = base.space, base.rendering.analysis
    highlights = min(analysis.unit * np.exp(np.percentile(analysis.log_norms, _HIGHLIGHT_PERCENTILE)), 3e38)
    numbers = origin, min(space.low), max(space.high), highlights, base.exposure, base.shape[0] * base.shape[1]
    fields = pack_primaries(space.primaries) + struct.pack(">6f", *numbers)
    # Undoing strong desaturation would magnify another encoder's errors more than it would restore colour.
    desaturation = natural.tone_map.desaturation
    milder = replace(desaturation, amount=min(desaturation.amount, _MOST_DESATURATION))
    tone_map = replace(natural.tone_map, desaturation=milder)
    fields += NATURAL_RECORD.pack(replace(natural, ycbcr=False, tone_map=tone_map))
    body = struct.pack(">BH", VERSION, len(fields)) + fields
    return with_tag(write_profile("rec709", grey=space.channels == 1), body + struct.pack(">I", crc(body)))


def unpack_expansion_tag(data: bytes) -> ExpansionTag:
    framing = Cursor(data, _WHAT)
    version, length = framing.fields("BH")
    if version > VERSION:
        raise HdrCodecError(f"{_WHAT} has version {version}, which is newer than this hdrcodec reads; please upgrade")
    fields = Cursor(framing.take(length), _WHAT)
    if crc(data[: framing.position]) != framing.integer("I"):
        raise HdrCodecError(f"{_WHAT} is damaged: bad checksum")
    fields.check(version == VERSION, "version")
    primaries = unpack_primaries(fields)
    origin, low, high, highlights, exposure, pixel_count = fields.fields("6f")
    fields.check(abs(origin) <= 2**31 and low <= high and highlights >= 0 and abs(exposure) <= 128, "range or exposure")
    natural = replace(NATURAL_RECORD.unpack(fields, (0, 0, 0)), ycbcr=False)
    return ExpansionTag(
        primaries=primaries,
        origin=origin,
        low=low,
        high=high,
        highlights=highlights,
        exposure=exposure,
        pixel_count=pixel_count,
        natural=natural,
    )
