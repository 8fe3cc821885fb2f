"""The page that `compare --report` writes."""

import base64
import html
import io
import json
import zlib
from importlib.resources import files
from string import Template

import numpy as np

from hdrcodec.core.arrays import Bytes
from hdrcodec.core.image import HdrImage
from hdrcodec.core.kernels.resample import box_reduce
from hdrcodec.core.metrics import Pair
from hdrcodec.files.radiance.format import to_rgbe

_LONGEST_SIDE = 1400
_WORST_STOPS = 0.5
_HEAT = np.array([(0, 0, 4), (87, 16, 110), (188, 55, 84), (249, 142, 9), (252, 255, 164)])


def render_report(pair: Pair, names: tuple[str, str], figures: dict[str, str], base: Bytes | None) -> bytes:
    factor = -(-max(pair.original.shape[:2]) // _LONGEST_SIDE)
    images = [box_reduce(pixels, factor) for pixels in (pair.original, pair.other)]
    exposed = (HdrImage(np.clip(pixels * np.float64(0.18 / pair.key), 0, 1e30), pair.primaries) for pixels in images)
    packed = (to_rgbe(np.atleast_3d(image.to_primaries("rec709").pixels).clip(0)) for image in exposed)
    error = np.sqrt(box_reduce(np.square(pair.stops()).astype(np.float32), factor)) / _WORST_STOPS
    heat = np.dstack([np.interp(error, np.linspace(0, 1, len(_HEAT)), channel) for channel in _HEAT.T])
    fields = {
        "original": html.escape(names[0]),
        "other": html.escape(names[1]),
        "figures": "".join(f"<tr><th>{name}</th><td>{html.escape(text)}</td></tr>" for name, text in figures.items()),
        "width": images[0].shape[1],
        "height": len(images[0]),
        "images": json.dumps([base64.b64encode(zlib.compress(rgbe.tobytes())).decode() for rgbe in packed]),
        "base": "<p>Neither file has an 8-bit picture.</p>" if base is None else _picture(base, factor, "The base"),
        "error": _picture(heat.astype(np.uint8), 1, "The error map"),
        "worst": _WORST_STOPS,
        "reduced": f"Pictures are reduced {factor} times; the figures are for the full size." if factor > 1 else "",
    }
    template = Template(files(__package__).joinpath("report.html").read_text("utf-8"))
    return template.substitute(fields).encode("utf-8", "backslashreplace")


def _picture(codes: Bytes, factor: int, description: str) -> str:
    from PIL import Image

    out = io.BytesIO()
    Image.fromarray(codes[..., 0] if codes.shape[2] == 1 else codes).reduce(factor).save(out, "PNG")
    return f'<img alt="{description}" src="data:image/png;base64,{base64.b64encode(out.getvalue()).decode()}">'
