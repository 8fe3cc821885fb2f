"""Reads and writes ICC profiles of the matrix-and-curve kind."""

import struct
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour.cicp import PRIMARIES_BY_CODE
from hdrcodec.core.colour.primaries import NAMED, Primaries, adaptation, identify, to_xyz
from hdrcodec.core.colour.transfer import linear_to_srgb, srgb_to_linear
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.frozen import frozen

D50 = np.array([0.9642, 1.0, 0.8249])
SIGNALS = np.linspace(0, 1, 256)
ADOBE_GAMMA = 563 / 256
_WHAT = "the ICC profile"
_MOST_TAGS = 100
_COLORANTS = (b"rXYZ", b"gXYZ", b"bXYZ")
_PARAMETER_COUNTS = (1, 3, 4, 5, 7)
_PROFILES_AGREE_WITHIN = 2e-3  # makers of profiles round and adapt in slightly different ways
_SRGB_CURVE = (2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)
_NAMES = {"rec709": "sRGB", "p3": "Display P3", "rec2020": "Rec.2020"}


@frozen
class IccProfile:
    primaries: Primaries = "rec709"
    curve: tuple[float, ...] = ()  # linear light at evenly spaced signals; empty for the sRGB curve

    @cached_property
    def light_table(self) -> Floats:
        """The linear value of each 8-bit code."""
        return self.linear(SIGNALS).astype(np.float32)

    @property
    def is_linear(self) -> bool:
        return bool(self.curve) and np.allclose(self.curve, SIGNALS, atol=1e-3)

    def linear(self, signal: Doubles) -> Doubles:
        """Linearises a signal. The curve is extrapolated beyond 0 and 1, where float samples may lie."""
        if not self.curve:
            return srgb_to_linear(signal)
        # Interpolating on a perceptual scale keeps a short table accurate near black.
        size, knots = np.abs(signal), np.linspace(0, 1, len(self.curve))
        light = srgb_to_linear(np.interp(size, knots, linear_to_srgb(self.curve)))
        if (size > 1).any():
            light = light * np.maximum(size, 1) ** self._last_power
        return np.asarray(np.copysign(light, signal), np.float64)

    def signal(self, light: Doubles) -> Doubles:
        """The inverse of `linear`."""
        if not self.curve:
            return linear_to_srgb(light)
        size, knots = np.abs(light), np.linspace(0, 1, len(self.curve))
        signal = np.interp(linear_to_srgb(size), linear_to_srgb(np.maximum.accumulate(self.curve)), knots)
        excess = np.maximum(size / max(self.curve[-1], 1e-9), 1) ** (1 / self._last_power)
        return np.asarray(np.copysign(signal * excess, light), np.float64)

    @property
    def _last_power(self) -> float:
        """The power that the curve follows over its last eighth."""
        near = max(len(self.curve) * 7 // 8 - 1, 1)
        rise = max(self.curve[near], 1e-9) / max(self.curve[-1], 1e-9)
        return max(float(np.log(rise) / np.log(min(near / (len(self.curve) - 1), 0.99))), 1)


SRGB = IccProfile()


def power_curve(gamma: float) -> IccProfile:
    return IccProfile(curve=tuple((SIGNALS**gamma).tolist()))


def read_profile(icc: bytes | None) -> IccProfile:
    """sRGB if there is no profile, or with a warning if it cannot be read."""
    try:
        return parse_icc(icc) if icc else SRGB
    except HdrCodecError as error:
        warn(f"{error}; sRGB is assumed")
        return SRGB


def parse_icc(icc: bytes) -> IccProfile:
    """A profile of the matrix-and-curve kind, or one that names its primaries by a `cicp` tag."""
    if not has_matrix(icc):
        points = code_points(icc)
        if not points or points[0] not in PRIMARIES_BY_CODE:
            raise HdrCodecError(f"{_WHAT} has no primaries or no tone curve")
        return IccProfile(PRIMARIES_BY_CODE[points[0]])
    curve = _curve(Cursor(icc, _WHAT, _tags(icc)[b"kTRC" if is_grey(icc) else b"gTRC"]))
    is_srgb = np.abs(linear_to_srgb(curve) - SIGNALS).max() < 0.5 / 255
    return IccProfile(stated_primaries(icc) or "rec709", () if is_srgb else tuple(curve.tolist()))


def is_grey(icc: bytes) -> bool:
    return icc[16:20] == b"GRAY"


def has_matrix(icc: bytes) -> bool:
    """Whether it has colourants and a curve, or for grey a curve."""
    return _tags(icc).keys() >= ({b"kTRC"} if is_grey(icc) else {*_COLORANTS, b"gTRC"})


def code_points(icc: bytes) -> tuple[int, ...] | None:
    """H.273's primaries, transfer, matrix and full-range flag."""
    offset = _tags(icc).get(b"cicp")
    return None if offset is None else Cursor(icc, _WHAT, offset + 8).fields("4B")


def description(icc: bytes) -> bytes:
    """The ASCII letters of its name's first translation."""
    if (start := _tags(icc).get(b"desc")) is None:
        return b""
    tag = Cursor(icc, _WHAT, start)
    if tag.take(8).startswith(b"mluc"):
        length, offset = tag.fields("12xII")
        tag.position = start + offset
    else:
        length = tag.integer("I")
    return tag.take(min(length, tag.remaining)).replace(b"\0", b"")


def stated_primaries(icc: bytes) -> Primaries | None:
    tags = _tags(icc)
    if is_grey(icc) or not tags.keys() >= {*_COLORANTS}:
        return None
    return primaries_of(np.array([Cursor(icc, _WHAT, tags[name] + 8).fields("3i") for name in _COLORANTS]).T / 65536)


def primaries_of(adapted: Doubles) -> Primaries:
    """The inverse of `colorants`."""
    for name in NAMED:
        if name != "xyz" and np.abs(colorants(name) - adapted).max() < _PROFILES_AGREE_WITHIN:
            return name
    # Any white serves to undo the adaptation, since conversions adapt whites.
    corners = adaptation(D50, to_xyz("rec709").sum(axis=1)) @ adapted
    corners = np.column_stack([corners, corners.sum(axis=1)])
    with np.errstate(all="ignore"):
        return identify((corners[:2] / corners.sum(axis=0)).T.ravel().tolist())


def colorants(primaries: Primaries) -> Doubles:
    """Red, green and blue as a profile gives them: XYZ columns, adapted to D50."""
    matrix = to_xyz(primaries)
    return np.asarray(adaptation(matrix.sum(axis=1), D50) @ matrix, np.float64)


def write_profile(
    primaries: Primaries, *, linear: bool = False, grey: bool = False, trc: tuple[float, ...] = ()
) -> bytes:
    """A version 4 display profile with the sRGB curve, with none, or with the linear values in `trc`, from 0 to 1."""
    curve = b"curv" + bytes(8) if linear else b"para" + struct.pack(">4xH2x", 3) + _fixed(_SRGB_CURVE)
    if trc:
        curve = b"curv" + struct.pack(">4xI", len(trc)) + np.rint(np.multiply(trc, 65535)).astype(">u2").tobytes()
    name = "Grey" if grey else _NAMES.get(str(primaries), primaries if isinstance(primaries, str) else "RGB")
    tags = {b"desc": _text(name + " linear" * linear), b"cprt": _text("CC0"), b"wtpt": b"XYZ " + bytes(4) + _fixed(D50)}
    tags[b"chad"] = b"sf32" + bytes(4) + _fixed(adaptation(to_xyz(primaries).sum(axis=1), D50))
    if grey:
        tags[b"kTRC"] = curve
    else:
        for c, xyz in zip(b"rgb", colorants(primaries).T, strict=True):
            tags[b"%cXYZ" % c] = b"XYZ " + bytes(4) + _fixed(xyz)
        tags |= {b"%cTRC" % c: curve for c in b"rgb"}
    kind = b"mntr" + (b"GRAY" if grey else b"RGB ") + b"XYZ "
    head = struct.pack(">8xI12s6H4s28x", 0x04300000, kind, 2026, 1, 1, 0, 0, 0, b"acsp")
    return pack_tags((head + _fixed(D50)).ljust(128, b"\0"), tags)


def unpack_tags(icc: bytes) -> dict[bytes, bytes]:
    """The data of each tag, by its signature. A tag that runs past the end is cut short."""
    table = Cursor(icc, _WHAT, 128)
    entries = [table.fields("4sII") for _ in range(min(table.integer("I"), _MOST_TAGS))]
    return {name: icc[offset : offset + size] for name, offset, size in entries}


def pack_tags(icc: bytes, tags: dict[bytes, bytes]) -> bytes:
    """A profile with the header of `icc` and these tags. Its ID, a checksum of the old contents, is cleared."""
    table, body, offsets = struct.pack(">I", len(tags)), b"", dict[bytes, int]()
    for name, data in tags.items():
        if data not in offsets:
            offsets[data] = 132 + 12 * len(tags) + len(body)
            body += data + bytes(-len(data) % 4)
        table += name + struct.pack(">II", offsets[data], len(data))
    return (128 + len(table + body)).to_bytes(4) + icc[4:84] + bytes(16) + icc[100:128] + table + body


def adobe_profile() -> bytes:
    return write_profile("adobe-rgb", trc=power_curve(ADOBE_GAMMA).curve)


def _tags(icc: bytes) -> dict[bytes, int]:
    cursor = Cursor(icc, _WHAT, 128)
    return {name: offset for name, offset, _ in (cursor.fields("4sII") for _ in range(cursor.integer("I")))}


def _curve(tag: Cursor) -> Doubles:
    kind = tag.take(8)[:4]
    with np.errstate(all="ignore"):
        if kind == b"curv":
            table = np.frombuffer(tag.take(2 * tag.integer("I")), ">u2")
            if len(table) > 1:
                curve = np.interp(SIGNALS, np.linspace(0, 1, len(table)), table / 65535)
            else:
                curve = SIGNALS ** (table[0] / 256 if len(table) else 1)
        else:
            function = tag.fields("HH")[0]
            tag.check(kind == b"para" and function < len(_PARAMETER_COUNTS), "tone curve")
            given = [value / 65536 for value in tag.fields(f"{_PARAMETER_COUNTS[function]}i")]
            gamma, a, b, c, d, e, f = given + [1, 1, 0, 0, 0, 0, 0][len(given) :]
            curve = np.maximum(a * SIGNALS + b, 0) ** gamma
            curve = np.where(d <= SIGNALS, curve + e, c * SIGNALS + f) if function > 2 else curve + c
    tag.check(bool(np.isfinite(curve).all()), "tone curve")
    return np.asarray(np.clip(curve, 0, 1), np.float64)


def _fixed(numbers: ArrayLike) -> bytes:
    return bytes(np.rint(np.multiply(numbers, 65536)).astype(">i4").tobytes())


def _text(text: str) -> bytes:
    return b"mluc" + struct.pack(">4xII4sII", 1, 12, b"enUS", 2 * len(text), 28) + text.encode("utf-16-be")
