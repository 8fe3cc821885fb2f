"""Writes small ICC profiles."""

import struct

import numpy as np
from numpy.typing import ArrayLike

from hdrcodec.core.colour.icc import ADOBE_GAMMA, D50, colorants, power_curve
from hdrcodec.core.colour.primaries import Primaries, adaptation, to_xyz

_SRGB_CURVE = (2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)
_NAMES = {"rec709": "sRGB", "p3": "Display P3", "rec2020": "Rec.2020"}


def write_profile(
    primaries: Primaries, *, linear: bool = False, grey: bool = False, lights: tuple[float, ...] = ()
) -> bytes:
    """A version 4 display profile with the sRGB curve, with none, or with a table of `lights` from 0 to 1."""
    curve = b"curv" + bytes(8) if linear else b"para" + struct.pack(">4xH2x", 3) + _fixed(_SRGB_CURVE)
    if lights:
        curve = b"curv" + struct.pack(">4xI", len(lights)) + np.rint(np.multiply(lights, 65535)).astype(">u2").tobytes()
    name = "Grey" if grey else _NAMES.get(str(primaries), primaries if isinstance(primaries, str) else "RGB")
    tags = {b"desc": _text(name + " linear" * linear), b"cprt": _text("CC0"), b"wtpt": b"XYZ " + bytes(4) + _fixed(D50)}
    tags[b"chad"] = b"sf32" + bytes(4) + _fixed(adaptation(to_xyz(primaries).sum(axis=1), D50))
    if grey:
        tags[b"kTRC"] = curve
    else:
        tags |= {
            b"%cXYZ" % c: b"XYZ " + bytes(4) + _fixed(xyz)
            for c, xyz in zip(b"rgb", colorants(primaries).T, strict=True)
        }
        tags |= {b"%cTRC" % c: curve for c in b"rgb"}
    table, body = struct.pack(">I", len(tags)), b""
    for tag, data in tags.items():
        if data not in body:
            body += data + bytes(-len(data) % 4)
        table += tag + struct.pack(">II", 132 + 12 * len(tags) + body.index(data), len(data))
    kind = b"mntr" + (b"GRAY" if grey else b"RGB ") + b"XYZ "
    head = struct.pack(">I4xI12s6H4s28x", 128 + len(table + body), 0x04300000, kind, 2026, 1, 1, 0, 0, 0, b"acsp")
    return (head + _fixed(D50)).ljust(128, b"\0") + table + body


def adobe_profile() -> bytes:
    return write_profile("adobe-rgb", lights=power_curve(ADOBE_GAMMA).curve)


def _fixed(numbers: ArrayLike) -> bytes:
    return bytes(np.rint(np.multiply(numbers, 65536)).astype(">i4").tobytes())


def _text(text: str) -> bytes:
    return b"mluc" + struct.pack(">4xII4sII", 1, 12, b"enUS", 2 * len(text), 28) + text.encode("utf-16-be")
