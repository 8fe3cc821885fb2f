"""Packs pictures and scripts into the page. pictures.mjs unpacks them."""

import base64
import hashlib
import html
import io
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from hdrcodec.cli.viewer.samples import FOUR_DIGITS, pack_samples
from hdrcodec.core import storage
from hdrcodec.core.arrays import Bytes
from hdrcodec.core.colour.log_fitting import fit_log_space
from hdrcodec.core.colour.primaries import conversion
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage, provenance_of, source_base_of
from hdrcodec.core.kernels.resample import box_reduce
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits
from hdrcodec.core.planes import sample_step
from hdrcodec.core.rows import ArrayRows
from hdrcodec.files.info import GainMapParameters, ImageInfo
from hdrcodec.files.jpeg.metadata import stripped
from hdrcodec.files.sdr import load_sdr, source_picture
from hdrcodec.tonemapping.natural.analysis import Intent, analyse_scene
from hdrcodec.tonemapping.natural.rendering import render_natural

# Each comes after those that it imports.
_SCRIPTS = ("pictures.mjs", "histogram.mjs", "hdr_png.mjs", "drawing.mjs", "controls.mjs")
_WHOLE_ALPHA = 65535  # beside integer samples, alpha is packed as one too
_MOST_LOSSLESS_PIXELS, _MOST_JPEG_BYTES, _JPEG_QUALITY = 2_000_000, 3_000_000, 80


@frozen
class Light:
    caption: str
    image: HdrImage


@frozen
class Codes:
    caption: str
    codes: Bytes
    icc: bytes | None = None
    jpeg: bytes | None = None  # the same picture, as its file has it


def render_page(
    title: str,
    details: Mapping[str, str],
    panes: Sequence[Light | Codes],
    most_pixels: int,
    *,
    exposure: float,
    others: Mapping[str, Codes | None] | None = None,
    most_bytes: float = math.inf,
) -> bytes:
    """The panes are shown side by side, and the first must be light. Switches show `others` in their place."""
    assert isinstance(panes[0], Light)
    height, width = panes[0].image.pixels.shape[:2]
    factor, black = int(np.ceil(np.sqrt(width * height / most_pixels))), _black_of(panes[0].image)
    packed_others = {name: _codes(each, factor) for name, each in (others or {}).items() if each}
    room = (most_bytes - sum(len(each["address"]) for each in packed_others.values())) * 3 / 4  # before base64
    content = {
        "width": -(-width // factor),
        "height": -(-height // factor),
        "factor": factor,
        "exposure": round(exposure, 2),
        "panes": [_light(p, factor, black, room) if isinstance(p, Light) else _codes(p, factor) for p in panes],
        "others": packed_others,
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
    if info.method and info.format in ("jpeg", "tiff"):
        picture = load_sdr(source, limits)
    elif info.method and (base := source_base_of(image)):
        picture = source_picture(base)
    else:
        return None
    codes = picture.upright_codes()
    if image.alpha is not None and image.premultiplied is False and info.format != "jpeg":
        codes = np.dstack([codes, np.rint(255 * np.nan_to_num(image.alpha).clip(0, 1)).astype(np.uint8)])
    jpeg = bytes(stripped(picture.jpeg)) if picture.jpeg else None
    return Codes("The base, as an ordinary viewer shows it", codes, picture.icc, jpeg)


def _text_of(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _black_of(image: HdrImage) -> float:
    """The value shown as black. Integer data, such as a CT scan, may start below 0."""
    return min(float(np.nanmin(image.pixels)), 0.0) if image.integer else 0.0


def first_exposure(image: HdrImage, info: ImageInfo) -> float:
    """The stops at which the file shows the image, if it says, or else those that `encode` would choose."""
    if provenance_of(image).is_display_referred:
        return 0
    maps = (each for each in (info.parameters, info.screen_map) if isinstance(each, GainMapParameters))
    recorded = [each.exposure for each in (info.header, *maps) if each and each.exposure is not None]
    if recorded:
        return recorded[0]
    step = sample_step(*image.pixels.shape[:2])
    sample = np.nan_to_num(np.atleast_3d(image.pixels)[::step, ::step], posinf=0, neginf=0) - np.float32(
        _black_of(image)
    )
    if not (sample > 0).any():
        return 0
    if image.integer:
        return -float(np.log2(np.percentile(sample[sample > 0], 99.9)))
    rows = ArrayRows(np.ascontiguousarray(sample))
    analysis = analyse_scene(rows, fit_log_space(rows, image.primaries, lossless=False), Intent())
    return render_natural(rows, analysis, ycbcr=False, rounds=0).exposure


def _light(pane: Light, factor: int, black: float, most_bytes: float) -> dict[str, Any]:
    image, is_grey = pane.image, pane.image.pixels.ndim == 2
    planes = [box_reduce(plane, factor) for plane in (image.pixels, image.alpha) if plane is not None]
    is_integer = image.integer and factor == 1
    if is_integer and image.alpha is not None:
        planes[1] = np.rint(np.nan_to_num(planes[1]) * _WHOLE_ALPHA)
    packed = pack_samples(np.dstack(planes), most_bytes, are_whole=is_integer)
    return {
        "caption": pane.caption,
        "strips": list(map(_base64, packed.strips)),
        "scale": packed.scale and asdict(packed.scale),
        "error": packed.error if packed.error > FOUR_DIGITS else 0,
        "channels": [*("Y" if is_grey else "XYZ" if image.primaries == "xyz" else "RGB"), *"A" * (len(planes) - 1)],
        "toRec709": (np.eye(3) if is_grey else conversion(image.primaries, "rec709")).ravel().tolist(),
        "isStraight": image.premultiplied is False,
        "isWhole": is_integer,
        "opaque": _WHOLE_ALPHA if is_integer else 1,
        "black": black,
    }


def _codes(pane: Codes, factor: int) -> dict[str, Any]:
    from PIL import Image

    out, kind, caption = io.BytesIO(), "jpeg", pane.caption
    picture = Image.fromarray(pane.codes[..., 0] if pane.codes.shape[2] == 1 else pane.codes).reduce(factor)
    if pane.jpeg and factor == 1 and len(pane.jpeg) <= _MOST_JPEG_BYTES:
        out.write(pane.jpeg)
    elif picture.has_transparency_data or picture.width * picture.height <= _MOST_LOSSLESS_PIXELS:
        picture.save(out, kind := "png", compress_level=1, icc_profile=pane.icc)
    else:
        picture.save(out, kind, quality=_JPEG_QUALITY, optimize=True, icc_profile=pane.icc)
        caption += " (recompressed for this page)"
    return {"caption": caption, "address": f"data:image/{kind};base64,{_base64(out.getvalue())}"}
