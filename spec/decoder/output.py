"""Part 7: from log planes to pixels."""

import numpy as np
from conventions import Array
from header import Header
from operations import luma, per_channel, table, transform, working


def pixels(P: Array, header: Header) -> Array:
    """From the log planes to linear pixels, as stored: steps 1 to 7."""
    image, space, highlights = header.image, header.log_space, header.highlights
    if highlights and highlights.shift_count:
        P = P + table(luma(P), highlights.shifts, highlights.start, highlights.stop)
    V: Array = space.toe * np.sign(P) * np.expm1(np.abs(P))
    if image.C == 3:
        V = transform(np.linalg.inv(working(space.primaries, space.grey_share)).astype(np.float64), V)
    # Overflow can leave NaN, which a clamp would let through.
    V = np.clip(np.nan_to_num(V), per_channel(space.low), per_channel(space.high))
    for peak in highlights.peaks if highlights else []:
        V[:, peak.row, peak.column] = peak.pixel
    V = V + image.origin
    return np.rint(V) if image.integer else V


def upright(V: Array, orientation: int) -> Array:
    """Applies the EXIF orientation: step 8."""
    if orientation >= 5:
        V = V.mT
    if orientation in (3, 4, 7, 8):
        V = V[:, ::-1, :]
    if orientation in (2, 3, 6, 7):
        V = V[:, :, ::-1]
    return V
