"""An HDR JPEG beside an ordinary JPEG of the same size."""

import io
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw

from hdrcodec.api.reading import read
from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.icc import SIGNALS
from hdrcodec.core.colour.transfer import linear_to_srgb, srgb_to_linear
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metrics import Pair

_PANEL = (640, 640)
_STOPS = (-3, 0, 3)


@dataclass(frozen=True)
class SideBySide:
    ordinary: bytes
    sheet: bytes  # a PNG of both at several exposures
    figures: dict[str, float]


def compare_with_ordinary(developed: Floats, data: bytes) -> SideBySide:
    """`developed` is upright. The ordinary JPEG is exposed for mid-grey, and is at least as large as `data`."""
    exposure = np.float32(0.18 / Pair(HdrImage(developed), HdrImage(developed)).key)
    scene, picture = developed * exposure, Image.fromarray(_srgb(developed * exposure))
    too_small, enough = 0, 100
    while enough - too_small > 1:
        quality = (too_small + enough) // 2
        too_small, enough = (too_small, quality) if len(_jpeg(picture, quality)) >= len(data) else (quality, enough)
    ordinary = _jpeg(picture, enough)
    ordinary_light = srgb_to_linear(SIGNALS).astype(np.float32)[np.asarray(Image.open(io.BytesIO(ordinary)))]
    results = {"hdr": read(data).pixels * exposure, "ordinary": ordinary_light}
    figures = {
        f"{name}_pu21_psnr": Pair(HdrImage(scene), HdrImage(pixels)).compare().pu21_psnr
        for name, pixels in results.items()
    }
    return SideBySide(ordinary, _sheet(results), figures | {"ordinary_bytes": len(ordinary)})


def _srgb(light: Floats) -> Bytes:
    table = np.rint(255 * linear_to_srgb(np.linspace(0, 1, 65536))).astype(np.uint8)
    return np.asarray(table[(light.clip(0, 1) * 65535 + 0.5).astype(np.uint16)], np.uint8)


def _jpeg(picture: Image.Image, quality: int) -> bytes:
    out = io.BytesIO()
    picture.save(out, "JPEG", quality=quality, subsampling=0)
    return out.getvalue()


def _sheet(results: dict[str, Floats]) -> bytes:
    panels = {}
    for row, (name, pixels) in enumerate(results.items()):
        for column, stops in enumerate(_STOPS):
            panel = panels[column, row] = Image.fromarray(_srgb(pixels * np.float32(2**stops)))
            panel.thumbnail(_PANEL)
            caption = f"{name.replace('hdr', 'HDR')} JPEG, {stops:+} stops"
            ImageDraw.Draw(panel).text((6, 4), caption, font_size=16, stroke_width=2, stroke_fill="black")
    sheet, out = Image.new("RGB", (panel.width * len(_STOPS), panel.height * len(results))), io.BytesIO()
    for (column, row), panel in panels.items():
        sheet.paste(panel, (column * panel.width, row * panel.height))
    sheet.save(out, "PNG")
    return out.getvalue()
