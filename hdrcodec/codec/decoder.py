"""From a JPEG or TIFF that has our header to its HDR image."""

from typing import Any

import numpy as np

from hdrcodec.arrays import Bytes, Floats
from hdrcodec.errors import HdrCodecError
from hdrcodec.header.header import Header
from hdrcodec.header.records import VERSION
from hdrcodec.methods.compand.expander import expander
from hdrcodec.threads import over_strips


def check_size(header: Header, width: int, height: int) -> None:
    if (width, height) != (header.width, header.height):
        raise HdrCodecError(
            f"the picture was changed after it was encoded: it is {width}x{height}, "
            f"but its HDR data is for {header.width}x{header.height}"
        )


def decode_pixels(header: Header, samples: Bytes, coded: bytes) -> Floats:
    if header.seal:
        header.seal.check(coded, samples)
    if samples.dtype != np.uint8 or samples.shape[2] != header.space.channels:
        raise HdrCodecError("the picture was changed after it was encoded: its channels differ from the header's")
    log_planes = expander(samples, header.method)
    pixels = np.empty((header.height, header.width, header.space.channels), np.float32)

    def render(top: int, bottom: int) -> None:
        strip = pixels[top:bottom]
        with np.errstate(over="ignore", invalid="ignore"):  # a hostile header can overflow; the result is clamped
            header.highlights.render(log_planes(top, bottom), header.space, top, strip)
        if header.integer:
            np.rint(strip, out=strip)

    over_strips(render, header.height, header.width)
    return pixels


def describe(header: Header) -> dict[str, Any]:
    space, control = header.space, header.method.control
    return {
        "method": "compand",
        "version": VERSION,
        "width": header.width,
        "height": header.height,
        "channels": space.channels,
        "primaries": space.primaries,
        "parameters": {
            "integer": header.integer,
            "minimum": _short(min(space.low)),
            "maximum": _short(max(space.high)),
            "toe": _short(space.toe),
            "gamma": _short(control.gamma),
            "epsilon": _short(control.epsilon),
            "levels": control.levels,
        },
    }


def _short(number: float) -> float:
    """The shortest decimal that is the same float32."""
    return float(str(np.float32(number)))
