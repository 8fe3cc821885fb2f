"""Gain maps in AVIF, and a grey image on a base of three components."""

from collections.abc import Iterator

from making import Case, clipped_picture, scene

import hdrcodec
from hdrcodec import HdrImage


def cases() -> Iterator[Case]:
    room = scene()
    yield Case("gainmap/grey-flag.jpg", "grey on three components", hdrcodec.encode(room[..., 1], method="gainmap"))
    for name, about, image, options in (
        ("own-base", "a 10-bit base made by the writer, with an exposure", HdrImage(room / 64, "rec2020"), {}),
        ("reduced", "an 8-bit base, with a small map", room, {"sdr": clipped_picture(room), "scale": 2}),
        ("grey", "a grey image", room[..., 1], {}),
    ):
        yield Case(f"gainmap/{name}.avif", about, hdrcodec.encode(image, container="avif", **options))
