"""Files that a reader must decode, although hdrcodec would not write them so."""

import struct
import subprocess
from collections.abc import Iterator

import numpy as np
from making import (
    Case,
    clipped_picture,
    header_of,
    in_chunks,
    plainly,
    records_of,
    scene,
    with_field,
    with_header,
    with_records,
    with_thumbnail_off_by,
)

from hdrcodec.core.colour.primaries import NAMED
from hdrcodec.files.jpeg.segments import COMMENT, Segment, parse_jpeg
from hdrcodec.files.signatures import APP0, APP1, APP9, APP14

SMOOTHING = 6, np.array([4, 1, 9, 0.5, 2, 2], ">f2").tobytes()


def cases() -> Iterator[Case]:
    yield from _segments()
    yield from _framing()
    yield from _fields()


def _segments() -> Iterator[Case]:
    picture = parse_jpeg(plainly(scene(21, 14)))
    bare = picture.without(lambda segment: segment.marker == APP0)

    def adobe(transform: int) -> Segment:
        return Segment(APP14, b"Adobe\0\x64\0\0\0\0" + bytes([transform]))

    def exif(orientation: int) -> Segment:
        return Segment(APP1, b"Exif\0\0II*\0" + struct.pack("<IHHHIII", 8, 1, 274, 3, 1, orientation, 0))

    for name, about, changed in (
        ("no-jfif", "YCbCr by its component identifiers", bare),
        ("adobe", "YCbCr by an Adobe segment", bare.adding([adobe(1)])),
        ("jfif-and-adobe", "JFIF, which prevails over an Adobe segment that says RGB", picture.adding([adobe(0)])),
        (
            "other-segments",
            "a comment, and another program's APP9",
            picture.adding([Segment(COMMENT, b"hello"), Segment(APP9, b"hdrcodec2")]),
        ),
        ("little-endian-exif", "orientation 6", picture.adding([exif(6)])),
        ("orientation-9", "an orientation to ignore", picture.adding([exif(9)])),
    ):
        yield Case(f"framing/{name}.jpg", about, bytes(changed))
    yield Case(
        "framing/fill-bytes.jpg",
        "fill bytes before a table",
        bytes(picture).replace(b"\xff\xdb", b"\xff\xff\xff\xdb", 1),
    )


def _framing() -> Iterator[Case]:
    data, lossless = plainly(scene(21, 14)), plainly(scene(21, 14), container="tiff")
    for name, about, changed in (
        ("chunks", "a header in three chunks", in_chunks(data, (1, 2, 3))),
        ("optional-record", "an unknown record to skip", with_records(data, lambda r: [(200, b"skip this"), *r])),
        (
            "longer-records",
            "bytes after the last field",
            with_records(data, lambda r: [(k, b + b"\xff" * 3 * (k < 128)) for k, b in r]),
        ),
        ("reversed-records", "records in another order", with_records(data, lambda r: r[::-1])),
        ("no-seal", "no SEAL record", with_records(data, lambda r: [part for part in r if part[0] != 128])),
        (
            "transcoded",
            "other coded bytes, and the same samples",
            subprocess.check_output(["jpegtran", "-copy", "all"], input=data),
        ),
    ):
        yield Case(f"framing/{name}.jpg", about, changed)
    repacked = with_header(
        lossless, header_of(lossless), bigtiff=True, byteorder=">", planarconfig="separate", tile=(16, 16)
    )
    yield Case("framing/repacked.tif", "big-endian BigTIFF, in planes and tiles", repacked)


def _fields() -> Iterator[Case]:
    room = scene(21, 14)
    colour, grey, wide = (
        plainly(pixels, container="tiff") for pixels in (room, room[..., 1], np.tile(scene()[12:15], (1, 10, 1)))
    )
    sidecar = plainly(room, sdr=clipped_picture(room)[..., 1], container="tiff", scale=2, standalone=True)
    nearly_p3 = b"\xff" + (np.array(NAMED["p3"]) + [0.0005, -0.0005] * 4).astype(">f4").tobytes()
    last_above = len(dict(records_of(grey))[3]) - 4
    for name, about, changed in (
        ("smoothed", "smoothing, free of JPEG's tolerance", with_records(colour, lambda r: [*r, SMOOTHING])),
        ("not-smoothed", "smoothing to ignore, as the base is grey", with_records(sidecar, lambda r: [*r, SMOOTHING])),
        ("thumbnail", "a seal in which only the thumbnail agrees, within 2", with_thumbnail_off_by(wide, 2)),
        ("flag", "a flag of 254", with_field(sidecar, 4, 1, "B", 254)),
        ("clip-record", "a CLIP record", with_records(colour, lambda r: [*r, (7, bytes(5))])),
        ("unused-tuck", "an `above` that has no effect on grey", with_field(grey, 3, last_above, ">f", 0.5)),
        (
            "nearly-named",
            "chromaticities that stand for Display P3",
            with_records(colour, lambda r: [(k, nearly_p3 + b[1:] if k == 2 else b) for k, b in r]),
        ),
    ):
        yield Case(f"framing/{name}.tif", about, changed)
