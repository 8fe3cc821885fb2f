"""Scenes to encode, and surgery on the results."""

import io
import struct
import sys
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image

from hdrcodec import encode
from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.transfer import linear_to_srgb
from hdrcodec.files.jpeg.metadata import header_in, is_header_segment
from hdrcodec.files.jpeg.segments import Segment, parse_jpeg
from hdrcodec.files.signatures import APP9, HEADER_TAG, IDENTIFIER, JPEG_MAGIC
from hdrcodec.files.tiff.pages import UNDEFINED, parse_tiff
from hdrcodec.methods.header.framing import unframe
from hdrcodec.methods.header.header import pack_header, unpack_header
from hdrcodec.methods.sidecar.record import SIDECAR_RECORD

sys.path.append(str(Path(__file__).parents[2] / "examples"))
from room import render

Records = list[tuple[int, bytes]]


@dataclass(frozen=True)
class Case:
    file: str
    about: str
    data: bytes
    refused: bool = False
    frame: int | None = None
    as_described: object = True  # false if the writer no longer makes what `about` says


@cache
def scene(width: int = 53, height: int = 37) -> Floats:
    return np.asarray(render(width, height, samples=2), np.float32)


def plainly(image: Any, **options: Any) -> bytes:
    """Encoded without the natural look, a screen map or an exposure."""
    look = {} if "sdr" in options else {"look": "compact"}
    unexposed = {"exposure": 0} if options.get("method") == "gainmap" else {"screen": False}
    return encode(image, **look, **unexposed, **options)


def clipped_picture(pixels: Floats) -> Bytes:
    """An SDR picture with a shoulder, whose window is clipped."""
    return np.asarray(np.rint(255 * linear_to_srgb(np.clip(3.6 * pixels / (1 + 3 * pixels), 0, 1))), np.uint8)


def saved(codes: Bytes, format: str = "JPEG", orientation: int = 1, **options: Any) -> bytes:
    out, exif = io.BytesIO(), Image.Exif()
    if orientation != 1:
        exif[274] = orientation
        options["exif"] = exif
    Image.fromarray(codes).save(out, format, **{"quality": 92} | options if format == "JPEG" else options)
    return out.getvalue()


def header_of(data: bytes) -> bytes:
    return (header_in(parse_jpeg(data)) if data.startswith(JPEG_MAGIC) else parse_tiff(data).header) or b""


def with_header(data: bytes, header: bytes, **tiff_options: Any) -> bytes:
    if data.startswith(JPEG_MAGIC):
        return with_chunks(data, [(1, 1, header)])
    out, samples = io.BytesIO(), tifffile.imread(io.BytesIO(data))
    tags = [(HEADER_TAG, UNDEFINED, None, IDENTIFIER + header, True), *tiff_options.pop("extratags", [])]
    if tiff_options.get("planarconfig"):
        samples = np.moveaxis(samples, 2, 0)
    photometric = "rgb" if samples.ndim == 3 else "minisblack"
    tifffile.imwrite(out, samples, photometric=photometric, metadata=None, extratags=tags, **tiff_options)
    return out.getvalue()


def with_chunks(data: bytes, parts: list[tuple[int, int, bytes]]) -> bytes:
    segments = (Segment(APP9, IDENTIFIER + struct.pack(">HH", *part[:2]) + part[2]) for part in parts)
    return bytes(parse_jpeg(data).without(is_header_segment).adding(segments))


def in_chunks(data: bytes, order: tuple[int, ...]) -> bytes:
    """With its header cut in three, and those chunks in this order."""
    header = header_of(data)
    return with_chunks(data, [(n, 3, header[(n - 1) * len(header) // 3 : n * len(header) // 3]) for n in order])


def with_records(data: bytes, change: Callable[[Records], Records], version: int = 1) -> bytes:
    records = change(records_of(data))
    body = bytes([version]) + b"".join(struct.pack(">BI", kind, len(part)) + part for kind, part in records)
    return with_header(data, body + struct.pack(">I", zlib.crc32(body)))


def records_of(data: bytes) -> Records:
    return [(int(kind), cursor.take(cursor.remaining)) for kind, cursor in unframe(header_of(data)).items()]


def with_field(data: bytes, record: int, offset: int, layout: str, value: float) -> bytes:
    def patched(body: bytes) -> bytes:
        return body[:offset] + struct.pack(layout, value) + body[offset + struct.calcsize(layout) :]

    return with_records(data, lambda records: [(k, patched(body) if k == record else body) for k, body in records])


def with_recovery(data: bytes, **choices: Any) -> bytes:
    header: Any = unpack_header(header_of(data), SIDECAR_RECORD)
    method = replace(header.method, recovery=replace(header.method.recovery, **choices))
    return with_header(data, pack_header(replace(header, method=method), SIDECAR_RECORD))


def with_thumbnail_off_by(data: bytes, codes: int) -> bytes:
    """Its seal's checksums are wrong too."""

    def changed(seal: bytes) -> bytes:
        return bytes(12) + bytes(value + codes if value < 128 else value - codes for value in seal[12:])

    return with_records(data, lambda records: [(k, changed(body) if k == 128 else body) for k, body in records])


def with_gamma(profile: bytes) -> bytes:
    """One of the writer's ICC profiles, with a gamma of 1.8 in place of the sRGB curve."""
    gamma, place = b"curv" + struct.pack(">IIH", 0, 1, 461), profile.index(b"para" if b"para" in profile else b"curv")
    return profile[:place] + gamma + profile[place + len(gamma) :]
