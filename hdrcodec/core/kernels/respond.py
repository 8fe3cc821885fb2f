"""Wraps respond.c."""

from hdrcodec.core.arrays import Floats
from hdrcodec.core.kernels.library import FLOATS, INDEX, bind, require

_respond = bind("respond", FLOATS, INDEX, INDEX, INDEX, FLOATS, INDEX, INDEX, INDEX)


def respond(detail: Floats, top: int, nodes: Floats, spacing: int) -> None:
    """Maps a strip in place. `nodes` is rows x columns x 2 x points: inputs, then a first output and slopes."""
    rows, width = detail.shape
    down, across, pair, points = nodes.shape
    require(pair == 2 and points > 0 and top >= 0 and spacing > 0 and spacing % 32 == 0)
    require(top + rows <= (down - 1) * spacing and width <= (across - 1) * spacing)
    _respond(detail, top, rows, width, nodes, across, points, spacing)
