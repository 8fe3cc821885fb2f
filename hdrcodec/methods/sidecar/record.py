"""The SIDECAR record."""

import struct
from typing import Any

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.icc import IccProfile
from hdrcodec.core.colour.logspace import from_ycc
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.frozen import frozen
from hdrcodec.files.info import MethodParameters
from hdrcodec.methods.header.framing import Record, pack_primaries, unpack_primaries
from hdrcodec.methods.header.header import MethodRecord
from hdrcodec.methods.header.highlights import Highlights, pack_highlights, unpack_highlights
from hdrcodec.methods.method import MOST_SCALE
from hdrcodec.methods.sidecar.curves import CURVE_SEGMENTS, Curves, StoredCurve
from hdrcodec.methods.sidecar.recovery import Recovery
from hdrcodec.methods.sidecar.small_image import PackedPlanes, unpack_planes

_RECOVERY_CODES = {"linear": 0, "curve": 1, "advanced": 2}
_RECOVERIES_BY_CODE = {code: name for name, code in _RECOVERY_CODES.items()}


@frozen
class SidecarRecord:
    scale: int
    standalone: bool
    recovery: Recovery
    profile: IccProfile  # the base's, kept here so that stripping its ICC profile changes nothing
    curves: Curves
    preview_highlights: Highlights
    planes: PackedPlanes

    def cells(self, height: int, width: int) -> Floats:
        """The small image's log planes, for a picture of this size."""
        return unpack_cells(self.planes, height, width, self.scale)


@frozen(kw_only=True)
class SidecarParameters(MethodParameters):
    scale: int
    standalone: bool
    recovery: str
    sidecar_bytes: int

    def options_to_keep(self, container: str) -> dict[str, Any]:
        return {"standalone": self.standalone}


def unpack_cells(packed: PackedPlanes, height: int, width: int, scale: int) -> Floats:
    return from_ycc(unpack_planes(packed, -(-height // scale), -(-width // scale)))


def _pack(stored: SidecarRecord) -> bytes:
    recovery, curve, planes = stored.recovery, stored.profile.curve, stored.planes
    choices = (_RECOVERY_CODES[recovery.name], recovery.threshold, recovery.guard_clipping)
    return b"".join(
        [
            struct.pack(">B?B??", stored.scale, stored.standalone, *choices),
            pack_primaries(stored.profile.primaries) + struct.pack(f">B{len(curve)}e", len(curve), *curve),
            *(struct.pack(">f", part.unit) + part.rises for part in (stored.curves.channel, stored.curves.luma)),
            pack_highlights(stored.preview_highlights),
            struct.pack(f">{len(planes.offsets) + 1}f", planes.unit, *planes.offsets),
            planes.avif,
        ]
    )


def _unpack(record: Cursor, shape: tuple[int, int, int]) -> SidecarRecord:
    height, width, channels = shape
    scale, standalone, name, threshold, guard_clipping = record.fields("B?B??")
    record.check(1 <= scale <= MOST_SCALE and name in _RECOVERIES_BY_CODE, "scale or recovery")
    profile = IccProfile(unpack_primaries(record), record.fields(f"{record.integer('B')}e"))
    record.check(len(profile.curve) != 1 and all(0 <= value <= 1 for value in profile.curve), "base tone curve")
    curves = Curves(*(StoredCurve(record.fields("f")[0], record.take(CURVE_SEGMENTS)) for _ in range(2)))
    record.check(all(0 < part.unit <= 100 for part in (curves.channel, curves.luma)), "curve unit")
    highlights = unpack_highlights(record, -(-height // scale), -(-width // scale), channels)
    unit, *offsets = record.fields(f"{channels + 1}f")
    record.check(0 < unit <= 1000 and all(abs(offset) <= 1e7 for offset in offsets), "unit or offset")
    planes = PackedPlanes(tuple(offsets), unit, record.take(record.remaining))
    recovery = Recovery(_RECOVERIES_BY_CODE[name], threshold, guard_clipping)
    return SidecarRecord(scale, standalone, recovery, profile, curves, highlights, planes)


def _describe(stored: SidecarRecord) -> SidecarParameters:
    return SidecarParameters(
        scale=stored.scale,
        standalone=stored.standalone,
        recovery=stored.recovery.name,
        sidecar_bytes=len(stored.planes.avif),
    )


SIDECAR_RECORD = MethodRecord("sidecar", Record.SIDECAR, _pack, _unpack, _describe)
