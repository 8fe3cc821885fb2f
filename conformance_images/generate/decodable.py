"""Files that a reader must decode."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from making import Case, clipped_picture, header_of, plainly, saved, scene, with_gamma, with_header, with_recovery

from hdrcodec import HdrImage, video
from hdrcodec.core.colour.icc import write_profile
from hdrcodec.core.metadata.exif import as_stored
from hdrcodec.files.jpeg.gain_map import GainMap, find_map, whole_jpeg
from hdrcodec.files.jpeg.segments import parse_jpeg
from hdrcodec.files.signatures import APP9

CONTAINERS = (("jpeg", "jpg"), ("tiff", "tif"))


def cases() -> Iterator[Case]:
    for group in (_compand, _values, _sidecars, _recoveries, _gain_maps, _sizes, _orientations, _clips):
        yield from group()


def _compand() -> Iterator[Case]:
    room = scene()
    for container, suffix in CONTAINERS:
        for bank in ("tent", "haar-decimated"):
            for name, pixels in (("colour", room), ("grey", room[..., 1])):
                data = plainly(pixels, container=container, bank=bank)
                yield Case(f"compand/{bank}-{name}.{suffix}", f"{name}, with the {bank} bank", data)
    yield Case("compand/levels.tif", "five levels", plainly(scene(300, 20), container="tiff"))
    yield Case("compand/baseline.jpg", "sequential, without smoothing", plainly(room, effort="fast"))
    yield Case("compand/coarse.jpg", "strong smoothing", plainly(room, quality=10, effort="thorough"))
    for bits in range(3, 8):
        yield Case(f"compand/{bits}-bits.tif", f"{bits} bits", plainly(room, container="tiff", bits=bits))
    data = plainly(room[..., 1], container="tiff", bits=3, bank="haar-decimated")
    yield Case("compand/3-bits-haar-grey.tif", "3 bits, grey, with the decimated bank", data)


def _values() -> Iterator[Case]:
    room = scene(30, 21)
    counts = np.rint(4095 * (room / room.max()) ** 0.4).astype(np.int16)
    vivid = scene().copy()
    vivid[20, 4:8], vivid[24, 4:8] = (0.001, 0.001, 40), (40, 0.001, 0.001)
    vivid[28, 4:8] = 40, 40, 0.001
    for name, about, image in (
        ("12-bit", "whole numbers", HdrImage(counts)),
        ("signed", "whole numbers with an origin", HdrImage(counts[..., 1] - 1024)),
        ("tiny", "values near 1e-20", HdrImage(room * 1e-20)),
        ("huge", "values near 1e20", HdrImage(room * 1e20)),
        ("negative", "some negative values", HdrImage(room - np.median(room))),
        ("black", "all zero", HdrImage(0 * room)),
        ("constant", "one colour", HdrImage(0 * room + [0.5, 0.25, 2])),
        ("alpha", "an extra sample", HdrImage(room, alpha=np.minimum(room[..., 0], 1))),
        ("other-primaries", "chromaticities in full", HdrImage(room, (0.66, 0.33, 0.28, 0.65, 0.14, 0.08, 0.33, 0.35))),
        *(
            (p, f"{p} primaries", HdrImage(room, p))
            for p in ("p3", "rec2020", "adobe-rgb", "prophoto", "aces", "acescg")
        ),
        ("xyz", "CIE XYZ, which is not adapted", HdrImage(room).to_primaries("xyz")),
    ):
        yield Case(f"values/{name}.tif", about, plainly(image, container="tiff"))
    sunny = scene().copy()
    sunny[6:8, 40:43] = 3e4, 2e4, 1e4
    for container, suffix in CONTAINERS:
        yield Case(f"values/vivid.{suffix}", "tucked colours", plainly(vivid, container=container))
        data = plainly(sunny, container=container, sdr=clipped_picture(sunny), scale=4)
        yield Case(f"values/sun.{suffix}", "a sun of six pixels", data)


def _sidecars() -> Iterator[Case]:
    room = scene()
    picture = clipped_picture(room)
    for container, suffix in CONTAINERS:
        data = plainly(room, method="sidecar", container=container)
        yield Case(f"sidecar/own-base.{suffix}", "a base made by the writer", data)
    for name, about, sdr in (
        ("420", "a 4:2:0 base", saved(picture)),
        ("422", "a progressive 4:2:2 base", saved(picture, subsampling=1, progressive=True)),
        ("rgb", "a JPEG in RGB", saved(picture, keep_rgb=True)),
    ):
        yield Case(f"sidecar/{name}.jpg", about, plainly(room, sdr=sdr))
    wide, curve_only = (with_gamma(write_profile(name, grey=name == "rec709")) for name in ("adobe-rgb", "rec709"))
    vivid = clipped_picture(room * [1, 0.1, 0.02])
    for name, about, image, base in (
        ("primaries", "colours outside Rec.709", room, saved(vivid, "PNG", icc_profile=write_profile("aces"))),
        ("curve", "a grey base with its own curve", room, saved(picture[..., 1], "PNG", icc_profile=curve_only)),
        ("grey", "grey on grey", room[..., 1], picture[..., 1]),
        ("grey-base", "a colour image on a grey base", room, picture[..., 1]),
        ("grey-image", "a grey image on a colour base", room[..., 1], picture),
        ("profile", "a base with other primaries and its own curve", room, saved(picture, "PNG", icc_profile=wide)),
        ("grey-share", "an image of wide gamut", HdrImage(room, "aces"), picture),
    ):
        yield Case(f"sidecar/{name}.tif", about, plainly(image, sdr=base, container="tiff"))
    for scale in (1, 3, 32):
        data = plainly(room, sdr=picture, container="tiff", scale=scale)
        yield Case(f"sidecar/scale-{scale}.tif", f"reduced {scale} times", data)


def _recoveries() -> Iterator[Case]:
    room = scene()
    related, alone = (
        plainly(room, sdr=clipped_picture(room), container="tiff", scale=4, standalone=s) for s in (False, True)
    )
    in_jpeg = plainly(room, sdr=saved(clipped_picture(room), subsampling=0), scale=2)
    for name in ("linear", "curve", "advanced"):
        for ending, about, data, threshold, guard in (
            (".tif", "coded against the base, with the guard", related, False, True),
            ("-standalone.tif", "standalone, without the guard", alone, False, False),
            ("-threshold.tif", "with the threshold and the guard", alone, True, True),
            (".jpg", "in a JPEG", in_jpeg, False, True),
        ):
            forced = with_recovery(data, name=name, threshold=threshold, guard_clipping=guard)
            yield Case(f"recovery/{name}{ending}", f"the {name} recovery, {about}", forced)
    for scale, wide in ((2, scene(135, 165)), (3, scene(301, 103)[..., 1])):
        data = with_recovery(
            plainly(wide, sdr=clipped_picture(wide), container="tiff", scale=scale), name="advanced", threshold=False
        )
        yield Case(f"recovery/advanced-blocks-{scale}.tif", f"several blocks, at scale {scale}", data)


def _gain_maps() -> Iterator[Case]:
    room = scene()
    counts = np.rint(1000 * (room[..., 1] / room.max()) ** 0.4).astype(np.uint16)
    for name, about, data in (
        ("own-base", "a base made by the writer", plainly(room, method="gainmap")),
        ("grey-integers", "grey whole numbers", plainly(counts, method="gainmap")),
        ("wide", "a base of wide gamut", plainly(HdrImage(room, "rec2020"), method="gainmap")),
        ("420", "a 4:2:0 base", plainly(room, method="gainmap", sdr=saved(clipped_picture(room)))),
        (
            "grey-base",
            "a colour map on a grey base",
            plainly(room, method="gainmap", sdr=clipped_picture(room)[..., 1]),
        ),
        ("three-sets", "a set for each channel, and no note", _with_three_sets(plainly(room, method="gainmap"))),
        ("reduced", "a small map", plainly(room, method="gainmap", sdr=clipped_picture(room), scale=3)),
    ):
        yield Case(f"gainmap/{name}.jpg", about, data)


def _with_three_sets(data: bytes) -> bytes:
    base = parse_jpeg(data)
    found: Any = find_map(data, base)
    one = found.gain.channels[0]
    sets = one, replace(one, most=one.most - 1, gamma=1.3), replace(one, base_offset=0.05, hdr_offset=0.02)
    return whole_jpeg(
        base, GainMap(found.picture.without(lambda s: s.marker == APP9), replace(found.gain, channels=sets))
    )


def _sizes() -> Iterator[Case]:
    for width, height in ((1, 1), (1, 9), (9, 1), (2, 2), (7, 5), (8, 8), (17, 16), (520, 3)):
        part = np.tile(scene()[12:, 30:], (1, 23, 1))[:height, :width]
        size, picture = f"{width}x{height}", clipped_picture(part)
        advanced = plainly(part, sdr=picture, container="tiff", scale=2)
        yield Case(f"size/compand-{size}.jpg", size, plainly(part))
        yield Case(f"size/compand-{size}.tif", size, plainly(part, container="tiff"))
        yield Case(f"size/sidecar-{size}.tif", size, with_recovery(advanced, name="advanced", threshold=False))
    yield Case(
        "size/example.tif", "the worked example", plainly([[0.05, 0.2, 0.8], [0.1, 1.0, 40.0]], container="tiff")
    )


def _orientations() -> Iterator[Case]:
    room = scene(21, 14)
    for orientation in range(1, 9):
        stored = np.ascontiguousarray(as_stored(room, orientation))
        about, base = (
            f"orientation {orientation}",
            saved(clipped_picture(stored), orientation=orientation, subsampling=0),
        )
        yield Case(f"orientation/sidecar-{orientation}.jpg", about, plainly(room, sdr=base))
        data = plainly(stored, container="tiff")
        tagged = with_header(data, header_of(data), extratags=[(274, "H", 1, orientation, True)])
        yield Case(f"orientation/compand-{orientation}.tif", about, tagged)
        if orientation in (3, 6):
            yield Case(f"orientation/gainmap-{orientation}.jpg", about, plainly(room, method="gainmap", sdr=base))


def _clips() -> Iterator[Case]:
    room = scene(70, 37)
    frames = [(room if i < 3 else room[::-1] / 40)[:, 3 * i : 3 * i + 53] for i in range(6)]
    for suffix in ("mp4", "mkv"):
        with tempfile.TemporaryDirectory() as folder:
            video.encode(frames, path := Path(folder, f"clip.{suffix}"), fps=2)
            for frame, about in (
                (0, "the first frame, of odd size"),
                (2, "a later frame"),
                (5, "the last, after a cut"),
            ):
                yield Case(f"video/clip.{suffix}", about, path.read_bytes(), frame=frame)
