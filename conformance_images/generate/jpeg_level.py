"""What the other cases cover only in TIFFs and sidecars, again in compand JPEGs, for readers of those alone."""

import subprocess
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from making import Case, header_of, scene, with_header
from PIL import Image

from hdrcodec import HdrImage, encode
from hdrcodec.files.jpeg.segments import Segment, parse_jpeg
from hdrcodec.methods.compand.records import COMPAND_RECORD, NATURAL_RECORD
from hdrcodec.methods.header.header import pack_header, unpack_header
from hdrcodec.methods.header.highlights import Highlights, Peak

APP1, ORIENTATION = 0xE1, 274


def cases() -> Iterator[Case]:
    small = encode(scene(19, 11), screen=False)
    for orientation in range(2, 9):
        exif = Image.Exif()
        exif[ORIENTATION] = orientation
        data = bytes(parse_jpeg(small).adding([Segment(APP1, exif.tobytes())]))
        yield Case(f"orientation/compand-{orientation}.jpg", f"orientation {orientation}", data)

    room = np.minimum(scene(37, 21), 8)
    counts = np.rint(4095 * (room[..., 1] / room.max()) ** 0.4).astype(np.int16) - 1024
    other = HdrImage(room, (0.7, 0.3, 0.2, 0.75, 0.14, 0.03, 0.34, 0.35))
    for look, folder, layout in (("compact", "compand", COMPAND_RECORD), ("natural", "natural", NATURAL_RECORD)):
        for name, about, image in (
            ("wide", "primaries without a name, and colours outside Rec.709", other),
            ("counts", "grey whole numbers with an origin", counts),
            ("long", "several levels", np.minimum(scene(300, 10), 8)),
        ):
            yield Case(f"{folder}/{name}.jpg", about, encode(image, look=look, screen=False))
        data = encode(HdrImage(room, "p3"), look=look, screen=False)
        header: Any = unpack_header(header_of(data), layout)
        shifted = Highlights(1, 6, (0, -0.5, 0.25, -0.3), (Peak(2, 3, (70, 8, 9)),))
        data = with_header(data, pack_header(replace(header, highlights=shifted), layout))
        yield Case(f"{folder}/shifts.jpg", "shifts and a peak, in Display P3", data)

    data = encode(room, screen=False)
    for name, about, flags in (
        ("restart-rows", "progressive, with a restart after each row of blocks", ["-progressive", "-restart", "1"]),
        ("restart-blocks", "sequential, with a restart after every fourth block", ["-restart", "4B"]),
    ):
        transcoded = subprocess.check_output(["jpegtran", "-copy", "all", *flags], input=data)
        yield Case(f"framing/{name}.jpg", about, transcoded)
