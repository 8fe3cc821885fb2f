"""The natural look, screen maps and exposures."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from making import Case, clipped_picture, header_of, plainly, records_of, scene, with_field, with_header, with_records

from hdrcodec import HdrImage, encode, info
from hdrcodec.core.subbands.gain import GainControl
from hdrcodec.core.subbands.pyramid import TENT
from hdrcodec.files.jpeg.metadata import is_header_segment
from hdrcodec.files.jpeg.segments import parse_jpeg
from hdrcodec.methods.compand.records import NATURAL_RECORD
from hdrcodec.methods.header.header import pack_header, unpack_header
from hdrcodec.methods.header.highlights import Highlights, Peak
from hdrcodec.tonemapping.natural.tone_map import KNOT_CODES, Desaturation, GamutCompression

COMPAND, SIDECAR, NATURAL, SEAL, LOOK = 3, 4, 8, 128, 129


def cases() -> Iterator[Case]:
    for group in (_written, _unusual, _maps, _refused):
        yield from group()


def _natural(image: Any, container: str = "tiff", **options: Any) -> bytes:
    return encode(image, container=container, **{"look": "natural", "screen": False} | options)


def _header(data: bytes) -> Any:
    return unpack_header(header_of(data), NATURAL_RECORD)


def _changed(data: bytes, *, tone_map: dict[str, Any], record: dict[str, Any], **fields: Any) -> bytes:
    header = _header(data)
    method = replace(header.method, tone_map=replace(header.method.tone_map, **tone_map), **record)
    return with_header(data, pack_header(replace(header, method=method, **fields), NATURAL_RECORD))


def _written() -> Iterator[Case]:
    room = scene()
    data = _natural(np.minimum(room[..., 1], 0.6), "jpeg", exposure=0)
    holds = not _header(data).method.control
    yield Case("natural/grey.jpg", "grey, without local compression", data, as_described=holds)

    data = _natural(scene(300, 20))
    holds = _header(data).method.control.levels > 2 and _header(data).method.tone_map.desaturation.amount
    yield Case("natural/levels.tif", "RGB, with whitening and several levels", data, as_described=holds)

    noise = np.random.default_rng(1).normal(0, 1e-3, room.shape)
    data = _natural(np.maximum(room - np.percentile(room, 40), 0) + noise, exposure=0)
    holds = _header(data).method.tone_map.code_to_linear[8] < 0
    yield Case("natural/raised-black.tif", "noise below a raised black", data, as_described=holds)

    data = _natural(HdrImage(room, "aces"))
    holds = _header(data).method.tone_map.gamut_compression.edge
    yield Case("natural/squeeze.tif", "ACES primaries, and colours outside Rec.709", data, as_described=holds)

    # In a JPEG, one code's difference in this sun would be stops. A lossless base needs no shifts, so some are added.
    sunny = room.copy()
    sunny[6:8, 40:43] = 3e4, 2e4, 1e4
    shifted = Highlights(6, 14, (0, 0.1, -0.2, -0.5), (Peak(6, 41, (3e4, 2e4, 1e4)),))
    data = _changed(_natural(sunny), tone_map={}, record={}, highlights=shifted)
    yield Case("natural/sun.tif", "a sun of six pixels, with shifts and a peak", data)

    data = _natural(np.rint(4095 * (room[..., 1] / room.max()) ** 0.4).astype(np.int16) - 1024)
    holds = _header(data).origin and _header(data).method.control
    yield Case(
        "natural/signed.tif", "grey whole numbers with an origin, and local compression", data, as_described=holds
    )

    yield Case("natural/1x1.tif", "1x1", _natural(room[12:13, 30:31]))
    yield Case("natural/9x2.jpg", "9x2", _natural(room[12:14, 30:39], "jpeg"))

    data = encode(room / 50, method="sidecar", look="natural", exposure=5.5, screen=False, container="tiff")
    holds = LOOK in dict(records_of(data))
    yield Case("natural/sidecar.tif", "a sidecar on a natural base, whose LOOK has no effect", data, as_described=holds)


def _unusual() -> Iterator[Case]:
    room = scene(21, 14) * [1, 0.6, 0.2]
    colour, grey = _natural(room), _natural(room[..., 1])
    space = _header(colour).space
    odd = {
        "unit": 0.37,
        "gamut_compression": GamutCompression(edge=0.5, slope=0.4),
        "desaturation": Desaturation(amount=0.9375, start=0, stop=3),
        "code_to_linear": tuple((KNOT_CODES - 60) / 150 + 0.1 * np.sin(KNOT_CODES / 7)),
        "root_top": 0.9,
        "log_gains": tuple(np.linspace(-1, 2.5, 65) + 0.2 * np.cos(np.arange(65))),
    }
    data = _changed(
        colour,
        tone_map=odd,
        record={"control": GainControl(0.2, 2, (0.5, 1.5, *[0.75] * 31), TENT)},
        space=replace(space, primaries="prophoto", grey_share=0.5, low=(-0.3, -0.1, -2), high=(1.5, 3, 0.9)),
        highlights=Highlights(1, 5, (0, -0.5, 0.25, -0.3), (Peak(2, 3, (70, -8, 9)),)),
    )
    yield Case("natural/odd.tif", "tables that fall, 32 levels, and shifts after a clamp in other primaries", data)

    wide = replace(space, low=(-100,) * 3, high=(100,) * 3)
    no_edge = odd | {"gamut_compression": GamutCompression(edge=0, slope=0.25)}
    data = _changed(colour, tone_map=no_edge, record={"control": None}, space=wide, exposure=None)
    data = with_records(data, lambda r: [(k, body + b"\xff" * 12 * (k == NATURAL)) for k, body in r])
    yield Case("natural/no-edge.tif", "a slope to ignore, bytes after an `L` of 0, and no LOOK", data)

    wide = replace(_header(grey).space, low=(-100,), high=(100,))
    data = _changed(grey, tone_map=odd, record={"ycbcr": True}, space=wide)
    yield Case("natural/odd-grey.tif", "negative light, and colour fields that have no effect on grey", data)


def _maps() -> Iterator[Case]:
    room = scene()
    data = _natural(room / 6, "jpeg", screen=True, exposure=2.5)
    base = parse_jpeg(data)
    end = len(bytes(base))
    stripped = bytes(base.without(is_header_segment)) + data[end:]
    holds = _header(data).method.control and _header(data).smoothing.settings
    yield Case("screen/whole.jpg", "smoothed YCbCr, local compression, and a map to ignore", data, as_described=holds)
    yield Case("screen/cut-off.jpg", "a screen map that ends inside its scan", data[:-100])
    yield Case("screen/stripped.jpg", "a screen map with an exposure, whose header is gone", stripped)

    counts = np.rint(1000 * (room[..., 1] / room.max()) ** 0.4).astype(np.uint16)
    for name, about, image, options in (
        ("exposed", "an exposure to divide by", room / 100, {"exposure": 6.3, "sdr": clipped_picture(room)}),
        ("exposed-integers", "whole numbers by the note's flags, with an exposure", counts, {"exposure": -8.5}),
    ):
        data = encode(image, method="gainmap", **options)
        holds = info(data)["parameters"]["exposure"] == options["exposure"]
        yield Case(f"gainmap/{name}.jpg", about, data, as_described=holds)


def _refused() -> Iterator[Case]:
    room = scene(32, 24)
    data, grey = _natural(room, "jpeg"), _natural(room[..., 1], "jpeg")
    body, levels = dict(records_of(data))[NATURAL], _header(data).method.control.levels

    def field(offset: int, value: float, layout: str = ">f") -> bytes:
        return with_field(data, NATURAL, offset, layout, value)

    def adding(kind: int, new: bytes) -> bytes:
        return with_records(data, lambda records: [*(r for r in records if r[0] != kind), (kind, new)])

    unsealed_grey = with_records(grey, lambda records: [record for record in records if record[0] != SEAL])
    too_deep = body[:451] + struct.pack(">Bff34e", 33, 1, 1, *[1] * 34)
    sidecar = plainly(room, method="sidecar")
    for name, reason, content in (
        ("unit", "the unit is 0", field(1, 0)),
        ("edge", "the edge is above 0.5", field(5, 0.51)),
        ("slope", "the slope is below 2^-8", field(9, 0.0039)),
        ("whitening", "the whitening is above 0.9375", field(13, 0.94)),
        ("start", "the whitening starts below 0", field(17, -0.01)),
        ("span", "the whitening spans less than 2^-8", with_field(field(17, 1), NATURAL, 21, ">f", 1.0039)),
        ("stop", "the whitening stops above 65,504", field(21, 65505)),
        ("root-top", "root_top is 0", field(187, 0)),
        ("log-gain", "the last log gain is below -80", field(447, -81)),
        ("levels", "there are 33 levels", adding(NATURAL, too_deep)),
        ("gamma", "gamma is below 0.1", field(452, 0.09)),
        ("epsilon", "epsilon is below 2^-20", field(456, 2.0**-21)),
        ("weight", "the last weight is 0", field(460 + 2 * levels, 0, ">e")),
        ("short", "NATURAL is too short", adding(NATURAL, body[:-1])),
        ("and-compand", "it has both NATURAL and COMPAND", adding(COMPAND, dict(records_of(plainly(room)))[COMPAND])),
        ("and-sidecar", "it has both NATURAL and SIDECAR", adding(SIDECAR, dict(records_of(sidecar))[SIDECAR])),
        ("not-grey", "the header is for a grey base", with_header(data, header_of(unsealed_grey))),
        ("not-rgb", "the header is for an RGB base", field(0, 0, "B")),
    ):
        yield Case(f"refuse/natural-{name}.jpg", reason, content, refused=True)
