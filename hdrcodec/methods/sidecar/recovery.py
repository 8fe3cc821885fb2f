"""The decoder: adds the base's high frequencies to the enlarged sidecar."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdrcodec._kernels.respond import respond
from hdrcodec.arrays import Floats
from hdrcodec.colour.logspace import luma
from hdrcodec.methods.sidecar.curves import Curves, assume_linear
from hdrcodec.methods.sidecar.grid import shrink, stretch
from hdrcodec.methods.sidecar.guide import Guide
from hdrcodec.methods.sidecar.response import NODE_SPACING, estimate_responses

_MOST_KEPT_PIXELS = 2_500_000
_THRESHOLD = 1.5  # codes; smaller differences may be only quantisation
_CLIPPING_SPAN = (248.0, 252.0)  # a channel counts as more and more clipped over these codes


@dataclass(frozen=True)
class Recovery:
    name: str  # "linear", "curve" or "advanced"
    threshold: bool
    guard_clipping: bool  # where the base is clipped, colour comes from the sidecar alone

    def renamed(self, name: str | None) -> "Recovery":
        """With a caller's choice in place of the recorded one."""
        return self if name is None or name == self.name else Recovery(name, name == "linear", self.guard_clipping)


def recoverer(
    guide: Guide, cells: Floats, scale: int, curves: Curves, recovery: Recovery, *, relative: bool
) -> Callable[[int, int], Floats]:
    """Returns a function from a strip's top and bottom rows to its log planes.

    `cells` is the small HDR image in the log domain, less the base's prediction of it if `relative`.
    """
    height, width = guide.samples.shape[:2]
    channels = len(cells)
    to_log = curves if recovery.name == "curve" else assume_linear
    guard = recovery.guard_clipping and channels == 3

    if relative and recovery.name == "curve" and not (guard or recovery.threshold):
        # The prediction is then subtracted only to be added again.
        return lambda top, bottom: _plus(curves(guide.rows(top, bottom)), cells, scale, top)

    # The base is read twice. For a video's frames, keeping the first reading is quicker and takes little memory.
    kept = np.empty((channels, height, width), np.float32) if height * width <= _MOST_KEPT_PIXELS else None

    def base_planes(top: int, bottom: int) -> list[Floats]:
        own = guide.own_codes(top, bottom)
        codes = guide.codes(own)
        planes = [*to_log(codes), *(codes if recovery.threshold else ())]
        if kept is not None:
            for c in range(channels):
                kept[c, top:bottom] = planes[c]
        planes += list(curves(codes)) if relative and recovery.name != "curve" else []
        return [*planes, _clipped(own)] if guard else planes

    small = shrink(base_planes, height, width, scale)
    clipped, small = (np.minimum(small[-1] * np.float32(scale), 1), small[:-1]) if guard else (None, small)
    minus_base, minus_codes = -small[:channels], -small[channels : 2 * channels]
    if relative:
        cells = cells + (small[:channels] if recovery.name == "curve" else small[-channels:])
    nodes = estimate_responses(luma(small[:channels]), luma(cells), scale) if recovery.name == "advanced" else None
    is_plain = nodes is None and not recovery.threshold and (clipped is None or not clipped.any())
    remainder = cells + minus_base

    def log_planes(top: int, bottom: int) -> Floats:
        logs = to_log(guide.rows(top, bottom)) if kept is None else kept[:, top:bottom].copy()
        if is_plain:
            return _plus(logs, remainder, scale, top)
        detail = _plus(logs, minus_base, scale, top)
        if recovery.threshold:
            detail *= np.abs(_plus(guide.rows(top, bottom), minus_codes, scale, top)) >= _THRESHOLD
        if nodes is not None:
            # The paper maps each channel, and reports discoloured edges. Mapping only their luma avoids that.
            response = luma(detail).copy()
            detail -= response
            respond(response, top, nodes, NODE_SPACING * scale)
            detail += response
        if clipped is not None and clipped[max(top // scale - 1, 0) : bottom // scale + 2].any():
            detail += np.minimum(2 * stretch(clipped, scale, top, bottom, width), 1) * (luma(detail) - detail)
        return _plus(detail, cells, scale, top)

    return log_planes


def _plus(planes: Floats, cells: Floats, scale: int, top: int) -> Floats:
    for plane, small in zip(planes, cells, strict=True):
        plane += stretch(small, scale, top, top + len(plane), plane.shape[1])
    return planes


def _clipped(own_codes: Floats) -> Floats:
    start, stop = _CLIPPING_SPAN
    share: Floats = np.clip((own_codes.max(axis=0) - np.float32(start)) / np.float32(stop - start), 0, 1)
    return share
