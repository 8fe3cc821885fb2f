"""ColorVideoVDP (Mantiuk and others, 2024): a model of what people see. It needs the `cvvdp` package."""

from functools import cache
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.transfer import SDR_WHITE_NITS


@cache
def _observer() -> Any:
    import pycvvdp

    return pycvvdp.cvvdp(display_name="standard_hdr_linear", quiet=True)


def color_video_vdp(original: Floats, other: Floats) -> float:
    """The difference in just-objectionable units, as negative decibels, so that more is better."""
    nits = [np.ascontiguousarray(np.clip(np.float32(x) * SDR_WHITE_NITS, 0, 10_000)) for x in (other, original)]
    return float(-20 * np.log10(max(10 - float(_observer().predict(*nits, dim_order="HWC")[0]), 1e-4)))
