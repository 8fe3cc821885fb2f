"""The page that `compare --report` writes."""

import numpy as np

from hdrcodec.cli.viewer.page import Codes, Light, render_page
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metrics import Pair

_MOST_PIXELS = 6_000_000
_WORST_STOPS = 0.5
_HEAT = np.array([(0, 0, 4), (87, 16, 110), (188, 55, 84), (249, 142, 9), (252, 255, 164)])


def render_report(
    pair: Pair, is_whole: bool, names: tuple[str, str], figures: dict[str, str], base: Codes | None
) -> bytes:
    panes: list[Light | Codes] = [
        Light(name, HdrImage(pixels, pair.primaries, integer=is_whole))
        for name, pixels in zip(names, (pair.original, pair.other), strict=True)
    ]
    error = np.abs(pair.stops()) / _WORST_STOPS
    heat = [np.interp(error, np.linspace(0, 1, len(_HEAT)), channel).astype(np.uint8) for channel in _HEAT.T]
    panes += [base] if base else []
    panes.append(
        Codes(f"Error in luminance: black is none, and pale yellow is {_WORST_STOPS} stops or more", np.dstack(heat))
    )
    return render_page(f"{names[1]} against {names[0]}", figures, panes, _MOST_PIXELS)
