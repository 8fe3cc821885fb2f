"""The decoder: adds the base's high frequencies to the enlarged sidecar."""

from dataclasses import dataclass

import numpy as np

from hdrcodec.core.arrays import Floats, Strips
from hdrcodec.core.colour.logspace import luma
from hdrcodec.core.kernels.resample import add_interpolated, box_reduce
from hdrcodec.core.kernels.respond import respond
from hdrcodec.methods.sidecar.curves import Curves, assume_linear
from hdrcodec.methods.sidecar.grid import cell_means, shrink, stretch
from hdrcodec.methods.sidecar.guide import Guide
from hdrcodec.methods.sidecar.response import NODE_SPACING, estimate_responses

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


def recoverer(guide: Guide, cells: Floats, scale: int, curves: Curves, recovery: Recovery, *, relative: bool) -> Strips:
    """Returns a function from a strip's top and bottom rows to its log planes.

    `cells` is the small HDR image in the log domain, less the base's prediction of it if `relative`.
    """
    height, width = guide.samples.shape[:2]
    to_log = curves if recovery.name == "curve" else assume_linear
    guard = recovery.guard_clipping and len(cells) == 3

    if relative and recovery.name == "curve" and not (guard or recovery.threshold):
        # The prediction is then subtracted only to be added again.
        return lambda top, bottom: _plus(curves(guide.rows(top, bottom)), cells, scale, top)

    def in_advance(top: int, bottom: int) -> list[Floats]:
        codes = guide.rows(top, bottom)
        return [luma(assume_linear(codes)), *([luma(curves(codes))] if relative else [])]

    nodes = None
    if recovery.name == "advanced":
        base_luma, *predicted = shrink(in_advance, height, width, scale)
        nodes = estimate_responses(base_luma, luma(cells) + sum(predicted), scale)

    def log_planes(top: int, bottom: int) -> Floats:
        # Enlarging reaches one cell beyond the strip each way.
        first, last = max(top // scale - 1, 0), -(-bottom // scale) + 1
        own = guide.own_codes(first * scale, min(last * scale, height))
        codes = guide.codes(own)
        logs = to_log(codes)
        base, wanted = cell_means(logs, scale), cells[:, first:last]
        if relative:
            wanted = wanted + (base if recovery.name == "curve" else cell_means(curves(codes), scale))
        clipped = _clipped_cells(own, scale) if guard else None
        rows = slice(top - first * scale, bottom - first * scale)
        if nodes is None and clipped is None and not recovery.threshold:
            return _plus(logs[:, rows], wanted - base, scale, rows.start)
        detail = _plus(logs[:, rows], -base, scale, rows.start)
        if recovery.threshold:
            steps = _plus(codes[:, rows], -cell_means(codes, scale), scale, rows.start)
            detail *= np.abs(steps, out=steps) >= _THRESHOLD
        if nodes is not None:
            # The paper maps each channel, and reports discoloured edges. Mapping only their luma avoids that.
            response = luma(detail).copy()
            detail -= response
            respond(response, top, nodes, NODE_SPACING * scale)
            detail += response
        if clipped is not None:
            share = np.minimum(2 * stretch(clipped, scale, rows.start, rows.stop, width), 1)
            detail += share * (luma(detail) - detail)
        return _plus(detail, wanted, scale, rows.start)

    return log_planes


def _plus(planes: Floats, cells: Floats, scale: int, top: int) -> Floats:
    """May overwrite `planes`."""
    total = np.ascontiguousarray(planes)
    for plane, small in zip(total, cells, strict=True):
        add_interpolated(small, (1 / scale, 1 / scale), top, plane)
    return total


def _clipped_cells(own_codes: Floats, scale: int) -> Floats | None:
    """One clipped row of a cell is enough for it to count in full. None if nothing is clipped."""
    start, stop = _CLIPPING_SPAN
    if own_codes.max() <= start:
        return None
    share = np.clip((own_codes.max(axis=0) - np.float32(start)) / np.float32(stop - start), 0, 1)
    cells: Floats = np.minimum(box_reduce(share, scale) * np.float32(scale), 1)
    return cells
