"""Packs pictures and scripts into the page. pictures.mjs unpacks them."""

import base64
import hashlib
import html
import io
import json
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from hdrcodec.core import storage
from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.primaries import conversion
from hdrcodec.core.image import HdrImage, source_base_of
from hdrcodec.core.kernels.resample import box_reduce
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits
from hdrcodec.files.info import ImageInfo
from hdrcodec.files.sdr import load_sdr, source_picture
from hdrcodec.files.table import CONTAINERS

_SCRIPTS = ("pictures.mjs", "histogram.mjs", "drawing.mjs", "controls.mjs")  # each after those that it imports
_DROPPED_BITS = 8  # of a float32's 24, which leaves more than the four digits that the page shows
_USUAL_STOPS = 3


@dataclass(frozen=True)
class Light:
    caption: str
    image: HdrImage


@dataclass(frozen=True)
class Codes:
    caption: str
    codes: Bytes
    icc: bytes | None = None


def render_page(
    title: str, details: Mapping[str, str], panes: Sequence[Light | Codes], most_pixels: int, base: Codes | None = None
) -> bytes:
    """The panes are shown side by side, and the first must be light. A switch shows `base` in their place."""
    assert isinstance(panes[0], Light)
    height, width = panes[0].image.pixels.shape[:2]
    factor, black = int(np.ceil(np.sqrt(width * height / most_pixels))), _black_of(panes[0].image)
    content = {
        "width": -(-width // factor),
        "height": -(-height // factor),
        "factor": factor,
        "exposure": _first_exposure(panes[0].image),
        "panes": [_light(p, factor, black) if isinstance(p, Light) else _codes(p, factor) for p in panes],
        "base": base and _codes(base, factor),
    }
    script = "\n".join(re.sub(r"(?m)^import .*\n", "", _text_of(name)) for name in _SCRIPTS)
    reduced = f"The pictures are reduced {factor} times, so each value is a mean. The facts are for the full size."
    fields = {
        "title": html.escape(title),
        "facts": "".join(f"<tr><th>{html.escape(name)}<td>{html.escape(text)}" for name, text in details.items()),
        "reduced": reduced if factor > 1 else "",
        "columns": min(len(panes), 2),
        "content": json.dumps(content).replace("<", "\\u003c"),  # or a name could end the script element
        "script": script,
        "script_hash": _base64(hashlib.sha256(script.encode()).digest()),
    }
    return Template(_text_of("page.html")).substitute(fields).encode("utf-8", "backslashreplace")


def base_of(source: storage.Source, info: ImageInfo, image: HdrImage, limits: Limits = DEFAULT_LIMITS) -> Codes | None:
    """`info` and `image` are what reading `source` gave."""
    if info.method and info.format in CONTAINERS:
        picture = load_sdr(source, limits)
    elif info.method and (base := source_base_of(image)):
        picture = source_picture(base)
    else:
        return None
    codes = picture.upright_codes()
    if image.alpha is not None and image.premultiplied is False and info.format != "jpeg":
        codes = np.dstack([codes, np.rint(255 * np.nan_to_num(image.alpha).clip(0, 1)).astype(np.uint8)])
    return Codes("The base, as an ordinary viewer shows it", codes, picture.icc)


def _text_of(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _black_of(image: HdrImage) -> float:
    """The value shown as black. Integer data, such as a CT scan, may start below 0."""
    return min(float(np.nanmin(image.pixels)), 0.0) if image.integer else 0.0


def _first_exposure(image: HdrImage) -> float:
    """The stops at which the page opens: 0, unless the picture would then be nearly black or white."""
    step = max(int(np.sqrt(image.pixels.size)) // 500, 1)
    values = image.pixels[::step, ::step].astype(np.float64) - _black_of(image)
    lit = values[np.isfinite(values) & (values > 0)]
    if not lit.size:
        return 0
    if image.integer:
        return -round(4 * float(np.log2(np.percentile(lit, 99.9)))) / 4
    stops = round(float(np.log2(0.18 / np.median(lit))))
    return stops if abs(stops) > _USUAL_STOPS else 0


def _light(pane: Light, factor: int, black: float) -> dict[str, Any]:
    image, is_grey = pane.image, pane.image.pixels.ndim == 2
    planes = [box_reduce(plane, factor) for plane in (image.pixels, image.alpha) if plane is not None]
    is_integer = image.integer and factor == 1
    return {
        "caption": pane.caption,
        "samples": _deflated(np.dstack(planes), is_exact=is_integer),
        "channels": [*("Y" if is_grey else "XYZ" if image.primaries == "xyz" else "RGB"), *"A" * (len(planes) - 1)],
        "toRec709": (np.eye(3) if is_grey else conversion(image.primaries, "rec709")).ravel().tolist(),
        "isStraight": image.premultiplied is False,
        "isWhole": is_integer,
        "black": black,
    }


def _deflated(samples: Floats, *, is_exact: bool) -> str:
    """Delta-codes the floats' bits from pixel to pixel, splits them into byte planes, and deflates those."""
    bits = samples.reshape(-1, samples.shape[2]).view("<u4")
    if not is_exact:
        bits = bits >> _DROPPED_BITS << _DROPPED_BITS
    changes = np.diff(bits, axis=0, prepend=np.zeros_like(bits[:1]))
    return _base64(zlib.compress(changes.view(np.uint8).reshape(-1, 4).T.tobytes(), 1))


def _codes(pane: Codes, factor: int) -> dict[str, Any]:
    from PIL import Image

    out, codes = io.BytesIO(), pane.codes[..., 0] if pane.codes.shape[2] == 1 else pane.codes
    Image.fromarray(codes).reduce(factor).save(out, "PNG", compress_level=1, icc_profile=pane.icc)
    return {"caption": pane.caption, "png": _base64(out.getvalue())}
