"""Moves each frame of a handheld bracket onto the reference frame, with OpenCV."""

from dataclasses import replace
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Bytes, Doubles, Floats
from hdrcodec.core.kernels.resample import box_reduce
from hdrcodec.core.libraries import import_extra
from hdrcodec.merging.frames import TOP, Frame

_LONGEST_SIDE = 2000  # of the pictures that are compared
_LEAST_SIDE, _LEAST_POINTS = 32, 8
_USABLE = (0.02 * TOP, 0.97 * TOP)
_AGREEING = 0.7  # pixels
_STILL = 0.2  # a smaller movement is not worth the blur of resampling


def aligned(frames: list[Frame], reference: int) -> list[Frame]:
    """Each frame is registered to its neighbour in exposure, with which it shares the most detail."""
    cv2, (height, width, _) = import_extra("merge", "merging a bracket"), frames[0].codes.shape
    if min(height, width) < _LEAST_SIDE:
        return frames
    factor = -(-max(height, width) // _LONGEST_SIDE)
    greys = [box_reduce(frame.codes[..., frame.codes.shape[2] // 2].astype(np.float32), factor) for frame in frames]
    enlarging = np.array([[factor, 0, (factor - 1) / 2], [0, factor, (factor - 1) / 2], [0, 0, 1]])
    result, motions = list(frames), {reference: np.eye(3)}
    for index in sorted(range(len(frames)), key=lambda index: abs(index - reference))[1:]:
        nearer = index + 1 if index < reference else index - 1
        motions[index] = _motion(cv2, *_tone_matched(greys[nearer], greys[index])) @ motions[nearer]
        result[index] = _moved(cv2, frames[index], enlarging @ motions[index] @ np.linalg.inv(enlarging))
    return result


def _tone_matched(first: Floats, second: Floats) -> list[Bytes]:
    """Both pictures with matched histograms, over the range that neither clips."""
    percentiles = np.linspace(0, 100, 201)
    levels = np.array([np.percentile(grey[::2, ::2], percentiles) for grey in (first, second)])
    usable = levels[:, ((levels > _USABLE[0]) & (levels < _USABLE[1])).all(axis=0)]
    if usable.shape[1] < 2:
        return [np.zeros(first.shape, np.uint8)] * 2
    common = np.sqrt(usable.prod(axis=0))
    common = 255 * (common - common[0]) / max(common[-1] - common[0], 1)
    pairs = zip((first, second), usable, strict=True)
    return [np.rint(np.interp(grey, own, common)).astype(np.uint8) for grey, own in pairs]


def _motion(cv2: Any, first: Bytes, second: Bytes) -> Doubles:
    """The homography from the first picture to the second. RANSAC rejects moving subjects."""
    first, second = (cv2.GaussianBlur(each, (0, 0), 1) for each in (first, second))
    corners = cv2.goodFeaturesToTrack(first, 1500, 0.002, max(min(first.shape) // 50, 3), blockSize=7)
    if corners is None or len(corners) < _LEAST_POINTS:
        return np.eye(3)
    tracking = {"winSize": (25, 25), "maxLevel": 4}
    found, _, _ = cv2.calcOpticalFlowPyrLK(first, second, corners, None, **tracking)
    back, _, _ = cv2.calcOpticalFlowPyrLK(second, first, found, None, **tracking)
    is_sure = np.abs(back - corners).max(axis=(1, 2)) < _AGREEING
    if is_sure.sum() < _LEAST_POINTS:
        return np.eye(3)
    pairs = corners[is_sure], found[is_sure]
    simple, votes = cv2.estimateAffinePartial2D(*pairs, ransacReprojThreshold=_AGREEING)
    if simple is None or votes.sum() < _LEAST_POINTS:
        return np.eye(3)
    # A turning camera changes the perspective too, but that takes many points to measure.
    full, more_votes = cv2.findHomography(*pairs, cv2.RANSAC, _AGREEING)
    is_better = full is not None and more_votes.sum() > max(1.15 * votes.sum(), 12 * _LEAST_POINTS)
    return np.asarray(full if is_better else np.vstack([simple, [0, 0, 1]]), np.float64)


def _moved(cv2: Any, frame: Frame, motion: Doubles) -> Frame:
    height, width, _ = frame.codes.shape
    corners = np.array([[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]])
    landed = motion @ corners
    if np.abs(landed / landed[2] - corners).max() < _STILL:
        return frame
    place, backwards = (motion, (width, height)), cv2.WARP_INVERSE_MAP
    codes = cv2.warpPerspective(frame.codes, *place, flags=cv2.INTER_CUBIC | backwards, borderMode=cv2.BORDER_REPLICATE)
    coverage = cv2.warpPerspective(np.ones((height, width), np.uint8), *place, flags=cv2.INTER_NEAREST | backwards)
    return replace(frame, codes=np.atleast_3d(codes), coverage=coverage > 0)
