"""The decoder: adds the base's high frequencies to the enlarged sidecar."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrcodec.core.arrays import Floats, Strips
from hdrcodec.core.colour.logspace import luma
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels.filters import respond
from hdrcodec.core.kernels.resample import add_interpolated, box_reduce
from hdrcodec.core.threads import in_parallel
from hdrcodec.methods.sidecar.curves import Curves, assume_linear
from hdrcodec.methods.sidecar.predictor import Predictor, cell_means, shrink, stretch, upper_band

_THRESHOLD = 1.5  # codes; smaller differences may be only quantisation
_CLIPPING_SPAN = (248.0, 252.0)  # a channel counts as more and more clipped over these codes
_NODE_SPACING = 32  # in cells; blocks are twice this, so they overlap by half
_POINTS = 25
_MOST_GAIN = 5
_LEAST_GAP = 1e-4  # keeps the inputs of a flat block apart


@frozen
class Recovery:
    name: str  # "linear", "curve" or "advanced"
    threshold: bool
    guard_clipping: bool  # where the base is clipped, colour comes from the sidecar alone

    def renamed(self, name: str | None) -> "Recovery":
        """With a caller's choice in place of the recorded one."""
        return self if name is None or name == self.name else Recovery(name, name == "linear", self.guard_clipping)


def recoverer(
    predictor: Predictor, cells: Floats, scale: int, curves: Curves, recovery: Recovery, *, relative: bool
) -> Strips:
    """Returns a function from a strip's top and bottom rows to its log planes.

    `cells` is the small HDR image in the log domain, less the base's prediction of it if `relative`.
    """
    height, width = predictor.samples.shape[:2]
    to_log = curves if recovery.name == "curve" else assume_linear
    guard = recovery.guard_clipping and len(cells) == 3

    if relative and recovery.name == "curve" and not (guard or recovery.threshold):
        # The prediction is then subtracted only to be added again.
        return lambda top, bottom: _plus(curves(predictor.rows(top, bottom)), cells, scale, top)

    def in_advance(top: int, bottom: int) -> list[Floats]:
        codes = predictor.rows(top, bottom)
        return [luma(assume_linear(codes)), *([luma(curves(codes))] if relative else [])]

    nodes = None
    if recovery.name == "advanced":
        base_luma, *predicted = shrink(in_advance, height, width, scale)
        nodes = _estimate_responses(base_luma, luma(cells) + sum(predicted), scale)

    def log_planes(top: int, bottom: int) -> Floats:
        # Enlarging reaches one cell beyond the strip each way.
        first, last = max(top // scale - 1, 0), -(-bottom // scale) + 1
        own = predictor.base_codes(first * scale, min(last * scale, height))
        codes = predictor.codes(own)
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
            respond(response, top, *nodes, _NODE_SPACING * scale)
            detail += response
        if clipped is not None:
            fraction = np.minimum(2 * stretch(clipped, scale, rows.start, rows.stop, width), 1)
            detail += fraction * (luma(detail) - detail)
        return _plus(detail, wanted, scale, rows.start)

    return log_planes


def _plus(planes: Floats, cells: Floats, scale: int, top: int) -> Floats:
    """May overwrite `planes`."""
    total = np.ascontiguousarray(planes)
    for plane, small in zip(total, cells, strict=True):
        add_interpolated(small, (1 / scale, 1 / scale), top, plane)
    return total


def _clipped_cells(base_codes: Floats, scale: int) -> Floats | None:
    """One clipped row of a cell is enough for it to count in full. None if nothing is clipped."""
    start, stop = _CLIPPING_SPAN
    if base_codes.max() <= start:
        return None
    fraction = np.clip((base_codes.max(axis=0) - np.float32(start)) / np.float32(stop - start), 0, 1)
    cells: Floats = np.minimum(box_reduce(fraction, scale) * np.float32(scale), 1)
    return cells


def _estimate_responses(base_luma: Floats, hdr_luma: Floats, scale: int) -> tuple[Floats, Floats]:
    """Nodes and offsets for `respond`, from both images' log luma on the sidecar's grid."""
    inputs, outputs = in_parallel(lambda plane: _sorted_points(upper_band(plane, scale)), [base_luma, hdr_luma])
    inputs += np.arange(-(_POINTS // 2), _POINTS // 2 + 1) * np.float32(_LEAST_GAP)
    gain = np.ptp(outputs, axis=2, keepdims=True) / np.ptp(inputs, axis=2, keepdims=True)
    outputs /= np.maximum(gain / _MOST_GAIN, 1)
    inputs, outputs = _extrapolated(inputs), _extrapolated(outputs)
    slopes = np.minimum(np.diff(outputs) / np.diff(inputs), _MOST_GAIN)  # one steep segment would still discolour edges
    bends = np.diff(slopes, prepend=np.float32(0), append=np.float32(0))
    # No detail in must give no detail out, or flat areas would drift from the sidecar's values.
    offsets = -(bends * np.maximum(inputs, 0)).sum(axis=2)
    return np.stack([inputs, bends], axis=2), offsets


def _sorted_points(band: Floats) -> Floats:
    """For the block around each node, values evenly spaced through its population. Blocks stay inside the image."""
    sides = [min(2 * _NODE_SPACING, side) for side in band.shape]
    tops, lefts = (
        np.clip(np.arange(-1, -(-length // _NODE_SPACING)) * _NODE_SPACING, 0, length - side)
        for length, side in zip(band.shape, sides, strict=True)
    )
    blocks = sliding_window_view(band, (sides[0], sides[1]))
    ranks = np.arange(_POINTS) * (sides[0] * sides[1] - 1) // (_POINTS - 1)
    return np.array([np.sort(blocks[top, lefts].reshape(len(lefts), -1))[:, ranks] for top in tops])


def _extrapolated(points: Floats) -> Floats:
    """Half a segment more at each end. Beyond that the response is flat, which limits ringing."""
    before, after = 1.5 * points[..., :1] - points[..., 1:2] / 2, 1.5 * points[..., -1:] - points[..., -2:-1] / 2
    return np.concatenate([before, points, after], axis=2, dtype=np.float32)
