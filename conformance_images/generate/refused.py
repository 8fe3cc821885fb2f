"""Files that a reader must refuse."""

import io
import struct
import subprocess
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from making import (
    Case,
    clipped_picture,
    header_of,
    in_chunks,
    plainly,
    records_of,
    saved,
    scene,
    with_chunks,
    with_field,
    with_header,
    with_records,
    with_thumbnail_off_by,
)

from hdrcodec import video
from hdrcodec.files.jpeg.segments import parse_jpeg
from hdrcodec.files.signatures import HEADER_TAG, IDENTIFIER


def cases() -> Iterator[Case]:
    room = scene(32, 24)
    picture = clipped_picture(room)
    data, lossless, sidecar = plainly(room), plainly(room, container="tiff"), plainly(room, sdr=picture, scale=2)
    header, gain_map = header_of(data), plainly(room, method="gainmap")

    def transformed(*options: str) -> bytes:
        return subprocess.check_output(["jpegtran", "-copy", "all", *options], input=data)

    def adding(kind: int, body: bytes) -> bytes:
        return with_records(data, lambda records: [*(r for r in records if r[0] != kind), (kind, body)])

    def unsealed(file: bytes) -> bytes:
        return with_records(file, lambda records: [record for record in records if record[0] != 128])

    def with_avif(**options: Any) -> bytes:
        other = bytes(imagecodecs.avif_encode(np.zeros((12, 16, 3), np.uint16), 90, pixelformat="yuv444", **options))
        return with_records(sidecar, lambda r: [(k, b[: b.index(b"ftyp") - 4] + other if k == 4 else b) for k, b in r])

    overrun, deep = header[:-4] + struct.pack(">BI", 200, 4), io.BytesIO()
    tag = HEADER_TAG, 7, None, IDENTIFIER + header_of(unsealed(lossless)), True
    tifffile.imwrite(deep, picture.astype(np.uint16), photometric="rgb", metadata=None, extratags=[tag])
    baseline = plainly(room, effort="fast")
    place = len(baseline) - 200
    for name, reason, content in (
        ("plain.jpg", "it holds no HDR data", saved(picture)),
        ("plain.tif", "it holds no HDR data", saved(picture, "TIFF")),
        ("truncated.jpg", "it ends inside a scan", data[:-100]),
        ("truncated.tif", "it ends inside a strip", lossless[:-100]),
        ("chunk-missing.jpg", "chunk 2 of 3 is missing", in_chunks(data, (1, 3))),
        ("chunk-repeated.jpg", "chunk 2 of 3 is repeated", in_chunks(data, (1, 2, 2, 3))),
        ("chunk-order.jpg", "the chunks are out of order", in_chunks(data, (2, 1, 3))),
        (
            "chunk-count.jpg",
            "the chunks give different counts",
            with_chunks(data, [(1, 2, header[:9]), (2, 3, header[9:])]),
        ),
        ("checksum.jpg", "the header's CRC is wrong", with_header(data, header[:-1] + bytes([header[-1] ^ 1]))),
        ("version-0.jpg", "the version is 0", with_records(data, list, version=0)),
        ("version-255.jpg", "the version is newer", with_records(data, list, version=255)),
        ("required-record.jpg", "record type 127 is unknown and required", adding(127, b"")),
        ("repeated-record.jpg", "IMAGE is repeated", with_records(data, lambda r: [*r, r[0]])),
        ("missing-record.jpg", "LOG_SPACE is missing", with_records(data, lambda r: [r[0], *r[2:]])),
        ("two-methods.jpg", "it has both COMPAND and SIDECAR", adding(4, dict(records_of(sidecar))[4])),
        ("short-record.jpg", "COMPAND is too short", adding(3, dict(records_of(data))[3][:-1])),
        ("channels.jpg", "there are 2 channels", with_field(data, 1, 8, "B", 2)),
        ("primaries.jpg", "the primaries code is unknown", with_field(data, 2, 0, "B", 254)),
        (
            "flat-primaries.jpg",
            "the primaries span no colour space",
            adding(2, b"\xff" + np.full(8, 0.3, ">f4").tobytes() + dict(records_of(data))[2][1:]),
        ),
        ("toe.jpg", "the toe is 0", with_field(data, 2, 1, ">f", 0)),
        ("nan.jpg", "a channel's low is NaN", with_field(data, 2, 9, ">f", np.nan)),
        ("bank.jpg", "the bank is unknown", with_field(data, 3, 0, "B", 255)),
        ("bits.jpg", "there are 2 bits", with_field(data, 3, 1, "B", 2)),
        ("gamma.jpg", "gamma is above 1", with_field(data, 3, 2, ">f", 1.5)),
        ("scale.jpg", "the scale is 0", with_field(sidecar, 4, 0, "B", 0)),
        ("recovery.jpg", "the recovery is unknown", with_field(sidecar, 4, 2, "B", 255)),
        ("small-size.jpg", "the AVIF is not of the small size", with_field(sidecar, 4, 0, "B", 1)),
        ("peak.jpg", "a peak is outside the image", adding(5, b"\0\1" + np.array([24, 0, 0, 0, 0], ">u4").tobytes())),
        ("smoothing.jpg", "a smoothing amount is 3", adding(6, np.array([1, 3] * 3, ">f2").tobytes())),
        ("huge.jpg", "the header claims 4 billion columns", with_field(data, 1, 0, ">I", 2**32 - 1)),
        ("cropped.jpg", "the base is not of the header's size", transformed("-crop", "16x16+0+0")),
        ("flipped.jpg", "the base is another picture", transformed("-flip", "horizontal")),
        (
            "damaged.jpg",
            "a byte of the scan has changed",
            baseline[:place] + bytes([baseline[place] ^ 0x10]) + baseline[place + 1 :],
        ),
        (
            "not-ycbcr.tif",
            "the header is for a YCbCr base",
            with_header(lossless, header_of(unsealed(data))),
        ),
        ("not-rgb.jpg", "the header is for an RGB base", with_header(data, header_of(unsealed(lossless)))),
        (
            "not-grey.jpg",
            "the header is for a grey base",
            with_header(data, header_of(unsealed(plainly(room[..., 1])))),
        ),
        ("height.jpg", "the header's height is not the base's", with_field(data, 1, 4, ">I", 25)),
        ("thumbnail.tif", "the thumbnail is 3 codes out", with_thumbnail_off_by(lossless, 3)),
        ("16-bits.tif", "the samples have 16 bits", deep.getvalue()),
        ("no-method.jpg", "it has neither COMPAND nor SIDECAR", with_records(data, lambda r: r[:2])),
        ("overrun.jpg", "a record runs into the CRC", with_header(data, overrun + zlib.crc32(overrun).to_bytes(4))),
        ("infinity.jpg", "a channel's high is infinite", with_field(data, 2, 21, ">f", np.inf)),
        ("high-below-low.jpg", "a channel's high is below its low", with_field(data, 2, 21, ">f", -1)),
        ("peak-column.jpg", "a peak is beside the image", adding(5, struct.pack(">BBIIfff", 0, 1, 0, 32, 1, 1, 1))),
        ("one-shift.jpg", "there is one shift", adding(5, struct.pack(">BBffe", 1, 0, 1, 2, 0))),
        ("first-shift.jpg", "the first shift is not 0", adding(5, struct.pack(">BBffee", 2, 0, 1, 2, 1, 1))),
        ("shift-span.jpg", "the shifts span nothing", adding(5, struct.pack(">BBffee", 2, 0, 1, 1, 0, 1))),
        ("avif-depth.jpg", "the AVIF has 10 bits", with_avif(bitspersample=10, matrix=0)),
        ("avif-matrix.jpg", "the AVIF has a colour matrix", with_avif(bitspersample=12, matrix=1)),
        ("map-missing.jpg", "the gain map that it announces is gone", bytes(parse_jpeg(gain_map))),
    ):
        yield Case(f"refuse/{name}", reason, content, refused=True)
    with tempfile.TemporaryDirectory() as folder:
        video.encode([room] * 4, whole := Path(folder, "whole.mp4"))
        for name, reason, frame, options in (
            ("no-hdr-track.mp4", "it has no HDR track", 0, ["-map", "0:0"]),
            (
                "cut-short.mp4",
                "its HDR track ends before the last frame",
                3,
                ["-map", "0", "-bsf:v:1", "noise=drop=gte(n\\,3)"],
            ),
        ):
            subprocess.run(
                ["ffmpeg", "-v", "error", "-i", whole, "-c", "copy", *options, Path(folder, name)], check=True
            )
            yield Case(f"refuse/{name}", reason, Path(folder, name).read_bytes(), refused=True, frame=frame)
