"""What the encoder estimates: the curves, the best recovery, and whether two pictures show one scene."""

from dataclasses import replace

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.logspace import luma
from hdrcodec.core.kernels.resample import box_reduce
from hdrcodec.core.rows import ArrayRows, PixelRows
from hdrcodec.core.threads import in_parallel
from hdrcodec.methods.sidecar.curves import Curves, fit_curves
from hdrcodec.methods.sidecar.predictor import Predictor
from hdrcodec.methods.sidecar.recovery import Recovery, recoverer

_PAIRS = 16_000
_MUCH_CLIPPING = 0.005
_TRIAL_TILES, _TRIAL_SIDE = 3, 192
_LIKENESS_SIDE = 96
_LEAST_LIKENESS = 0.35


def estimate_curves(pixels: PixelRows, predictor: Predictor, scale: int, *, limit_gain: bool | None) -> Curves:
    """`limit_gain` keeps the curves gentle in the highlights. With None, they are if much of the base is clipped."""
    reach = min(max(scale, 2), 6)  # about the size of the detail that the base must supply
    # Irrational strides spread the pairs evenly, and the same way every time.
    spread = np.arange(_PAIRS) * np.sqrt([[2], [3], [5], [7]]) % 1
    rows, columns = (
        np.clip([place * side, place * side + (2 * away - 1) * reach], 0, side - 1).astype(np.intp)
        for place, away, side in zip(spread[:2], spread[2:], pixels.shape, strict=False)
    )
    codes = replace(predictor, samples=ArrayRows(predictor.samples.points(rows, columns))).rows(0, 2)
    if limit_gain is None:
        limit_gain = bool(np.mean(luma(codes) > 253) > _MUCH_CLIPPING)
    return fit_curves(codes, predictor.space.forward(pixels.points(rows, columns)), limit_gain=limit_gain)


def best_recovery(pixels: PixelRows, predictor: Predictor, cells: Floats, scale: int, curves: Curves) -> Recovery:
    """Tries each recovery on tiles spread over the picture. `cells` is the small HDR image as a reader will get it."""
    side = max(_TRIAL_SIDE // scale, 8)
    spans = [
        [(0, length)]
        if length <= _TRIAL_TILES * side
        else [((2 * i + 1) * (length - side) // (2 * _TRIAL_TILES), side) for i in range(_TRIAL_TILES)]
        for length in cells.shape[1:]
    ]
    candidates = [Recovery("curve", False, guard_clipping=True), Recovery("advanced", False, guard_clipping=True)]
    candidates += [Recovery(name, True, guard_clipping=True) for name in ("curve", "linear")]

    def errors(tile: tuple[tuple[int, int], ...]) -> list[float]:
        small = np.ascontiguousarray(cells[:, *(slice(start, start + count) for start, count in tile)])
        rows, columns = (slice(start * scale, (start + count) * scale) for start, count in tile)
        wanted, part = predictor.space.forward(pixels.part(rows, columns)), predictor.crop(rows, columns)
        results = (recoverer(part, small, scale, curves, c, relative=False)(0, part.samples.height) for c in candidates)
        return [float(np.square(result - wanted).sum()) for result in results]

    totals = np.sum(in_parallel(errors, [(down, across) for down in spans[0] for across in spans[1]]), axis=0)
    return candidates[int(np.argmin(totals))]


def show_one_scene(first: Floats, second: Floats) -> bool:
    """Whether two sets of planes have their edges in the same places, as any two gradings of a picture do."""
    factor = max(max(first.shape[1:]) // _LIKENESS_SIDE, 1)
    planes = [box_reduce(luma(image), factor).astype(np.float64) for image in (first, second)]
    if min(planes[0].shape) < 4 or np.ptp(planes[0]) < 0.05:
        return True  # too little to judge by
    # Each direction is judged apart, since a mirrored landscape keeps its horizon.
    slopes = [[np.diff(plane, axis=axis).ravel() for axis in (0, 1)] for plane in planes]
    for one, other, crosswise in zip(*slopes, slopes[0][::-1], strict=True):
        if np.abs(one).mean() > 0.05 * np.abs(crosswise).mean():
            one, other = (np.tanh(slope / (np.abs(slope).mean() + 1e-12)) for slope in (one, other))
            if (one * other).sum() <= _LEAST_LIKENESS * np.sqrt(np.square(one).sum() * np.square(other).sum()):
                return False
    return True
