"""The SIDECAR record."""

import struct
from dataclasses import dataclass

from hdrcodec.core.colour.icc import Profile
from hdrcodec.core.cursor import Cursor
from hdrcodec.header.colour import pack_primaries, unpack_primaries
from hdrcodec.header.highlights import pack_highlights, unpack_highlights
from hdrcodec.methods.highlights import Highlights
from hdrcodec.methods.sidecar.curves import SEGMENTS, Curve, Curves
from hdrcodec.methods.sidecar.recovery import Recovery
from hdrcodec.methods.sidecar.small_image import PackedPlanes
from hdrcodec.options import MOST_SCALE, RECOVERIES


@dataclass(frozen=True)
class Sidecar:
    scale: int
    standalone: bool
    recovery: Recovery
    profile: Profile  # the base's, kept here so that stripping its ICC profile changes nothing
    curves: Curves
    preview_highlights: Highlights
    planes: PackedPlanes


def pack_sidecar(sidecar: Sidecar) -> bytes:
    recovery, curve, planes = sidecar.recovery, sidecar.profile.curve, sidecar.planes
    choices = (RECOVERIES.index(recovery.name), recovery.threshold, recovery.guard_clipping)
    return b"".join(
        [
            struct.pack(">B?B??", sidecar.scale, sidecar.standalone, *choices),
            pack_primaries(sidecar.profile.primaries) + struct.pack(f">B{len(curve)}e", len(curve), *curve),
            *(struct.pack(">f", part.unit) + part.rises for part in (sidecar.curves.channel, sidecar.curves.luma)),
            pack_highlights(sidecar.preview_highlights),
            struct.pack(f">{len(planes.offsets) + 1}f", planes.unit, *planes.offsets),
            planes.avif,
        ]
    )


def unpack_sidecar(record: Cursor, height: int, width: int, channels: int) -> Sidecar:
    scale, standalone, name, threshold, guard_clipping = record.fields("B?B??")
    record.check(1 <= scale <= MOST_SCALE and name < len(RECOVERIES), "scale or recovery")
    profile = Profile(unpack_primaries(record), record.fields(f"{record.integer('B')}e"))
    record.check(len(profile.curve) != 1 and all(0 <= value <= 1 for value in profile.curve), "base tone curve")
    curves = Curves(*(Curve(record.fields("f")[0], record.take(SEGMENTS)) for _ in range(2)))
    record.check(all(0 < part.unit <= 100 for part in (curves.channel, curves.luma)), "curve unit")
    highlights = unpack_highlights(record, -(-height // scale), -(-width // scale), channels)
    unit, *offsets = record.fields(f"{channels + 1}f")
    record.check(0 < unit <= 1000 and all(abs(offset) <= 1e7 for offset in offsets), "unit or offset")
    planes = PackedPlanes(tuple(offsets), unit, record.take(record.remaining))
    return Sidecar(
        scale, standalone, Recovery(RECOVERIES[name], threshold, guard_clipping), profile, curves, highlights, planes
    )
