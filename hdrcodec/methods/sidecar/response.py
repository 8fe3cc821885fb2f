"""The advanced recovery's local impulse responses, estimated from the band that both images have."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrcodec.core.arrays import Floats
from hdrcodec.core.threads import in_parallel
from hdrcodec.methods.sidecar.grid import upper_band

NODE_SPACING = 32  # in cells; blocks are twice this, so they overlap by half
_POINTS = 25
_MOST_GAIN = 5
_LEAST_GAP = 1e-4  # keeps the inputs of a flat block apart


def estimate_responses(base_luma: Floats, hdr_luma: Floats, scale: int) -> Floats:
    """Nodes for `respond`, from both images' log luma on the sidecar's grid."""
    inputs, outputs = in_parallel(lambda plane: _sorted_points(upper_band(plane, scale)), [base_luma, hdr_luma])
    inputs += np.arange(-(_POINTS // 2), _POINTS // 2 + 1) * np.float32(_LEAST_GAP)
    outputs /= np.maximum(
        np.ptp(outputs, axis=2, keepdims=True) / np.ptp(inputs, axis=2, keepdims=True) / _MOST_GAIN, 1
    )
    inputs, outputs = _extrapolated(inputs), _extrapolated(outputs)
    gaps = np.diff(inputs)
    slopes = np.minimum(np.diff(outputs) / gaps, _MOST_GAIN)  # one steep segment would still discolour edges
    # No detail in must give no detail out, or flat areas would leave the sidecar's level.
    first = -(slopes * np.clip(-inputs[..., :-1], 0, gaps)).sum(axis=2, keepdims=True)
    return np.ascontiguousarray(np.stack([inputs, np.concatenate([first, slopes], axis=2)], axis=2), np.float32)


def _sorted_points(band: Floats) -> Floats:
    """For the block around each node, values evenly spaced through its population. Blocks stay inside the image."""
    sides = [min(2 * NODE_SPACING, side) for side in band.shape]
    tops, lefts = (
        np.clip(np.arange(-1, -(-length // NODE_SPACING)) * NODE_SPACING, 0, length - side)
        for length, side in zip(band.shape, sides, strict=True)
    )
    blocks = sliding_window_view(band, (sides[0], sides[1]))
    ranks = np.arange(_POINTS) * (sides[0] * sides[1] - 1) // (_POINTS - 1)
    return np.array([np.sort(blocks[top, lefts].reshape(len(lefts), -1))[:, ranks] for top in tops])


def _extrapolated(points: Floats) -> Floats:
    """Half a segment more at each end. Beyond that the response is flat, which limits ringing."""
    before, after = 1.5 * points[..., :1] - points[..., 1:2] / 2, 1.5 * points[..., -1:] - points[..., -2:-1] / 2
    return np.concatenate([before, points, after], axis=2, dtype=np.float32)
