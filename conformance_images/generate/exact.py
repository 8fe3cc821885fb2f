"""Lossless and bounded files."""

from collections.abc import Iterator

import numpy as np
from making import Case, clipped_picture, records_of, saved, scene, with_field, with_records, with_thumbnail_off_by

from hdrcodec import HdrImage, encode

COMPAND, EXACT = 3, 9
CHECKSUM, SHIFT = 14, 18  # offsets in the record


def cases() -> Iterator[Case]:
    room, counts = scene(21, 13), np.rint(scene(21, 13)[..., 1].clip(0, 4) * 900 - 1024).astype(np.int16)
    halves = encode((room - 0.05).astype(np.float16), lossless=True)
    yield Case("exact/halves.jpg", "half floats, some negative, beside a screen map", halves)
    yield Case("exact/signed.tif", "signed whole numbers", encode(counts, lossless=True, container="tiff"))
    yield Case("exact/bounded.jpg", "within 1%", encode(room, max_error=0.01, screen=False))
    yield Case("exact/bounded-counts.jpg", "within 3 counts", encode(counts, max_error=3))
    yield Case("exact/1x1.jpg", "one pixel", encode(room[:1, :1], lossless=True, screen=False))
    glass = HdrImage(room, alpha=room[..., 0].clip(0, 1), premultiplied=True)
    yield Case("exact/alpha.jpg", "the checksum covers alpha", encode(glass, lossless=True, screen=False))
    turned = saved(np.ascontiguousarray(np.rot90(clipped_picture(room))), orientation=6)
    yield Case("exact/turned.jpg", "a supplied base with orientation 6", encode(room, sdr=turned, lossless=True))
    data = encode(
        np.exp(np.random.default_rng(0).uniform(0, 1, (260, 260))).astype(np.float32),
        lossless=True,
        quality=1,
        screen=False,
    )
    holds = dict(records_of(data))[EXACT][SHIFT]
    yield Case("exact/low-bits.jpg", "too many values to list, in several chunks", data, as_described=holds)
    plain = encode(room, lossless=True, screen=False)
    yield Case("exact/changed-base.jpg", "a base that fails its seal", with_thumbnail_off_by(plain, 9))
    other = dict(records_of(encode(room, look="compact", screen=False)))[COMPAND]
    smaller = dict(records_of(encode(room[:5], lossless=True, screen=False)))[EXACT]
    for name, about, data in [
        ("checksum", "the samples' checksum is wrong", with_field(plain, EXACT, CHECKSUM, ">I", 1)),
        ("shift", "the shift is 17", with_field(plain, EXACT, SHIFT, "B", 17)),
        ("bound", "max_error is negative", with_field(plain, EXACT, 0, ">d", -1)),
        ("alpha", "alpha_kind is 4", with_field(plain, EXACT, 13, "B", 4)),
        (
            "size",
            "the ranks have another size",
            with_records(plain, lambda r: list((dict(r) | {EXACT: smaller}).items())),
        ),
        ("and-compand", "it has two methods", with_records(plain, lambda records: [*records, (COMPAND, other)])),
    ]:
        yield Case(f"refuse/exact-{name}.jpg", about, data, refused=True)
