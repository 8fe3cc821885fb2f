"""Folds a run of crops, turns and reductions into one, so that the HDR is decoded small and resampled once."""

from collections.abc import Callable

import numpy as np
from PIL import Image

from hdrcodec.api.pictures.history import TO_UPRIGHT, OpenedFile, Step
from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.frozen import frozen
from hdrcodec.core.metadata.exif import upright_size
from hdrcodec.core.resizing import Box, Region, resized

_T = Image.Transpose
# Whether the result's axes are swapped, and then whether the source is read backwards across, and down.
_TRANSPOSITIONS = {
    _T.FLIP_LEFT_RIGHT: (False, True, False),
    _T.FLIP_TOP_BOTTOM: (False, False, True),
    _T.ROTATE_90: (True, True, False),
    _T.ROTATE_180: (False, True, True),
    _T.ROTATE_270: (True, False, True),
    _T.TRANSPOSE: (True, False, False),
    _T.TRANSVERSE: (True, True, True),
}
_INVERSES = {_T.ROTATE_90: _T.ROTATE_270, _T.ROTATE_270: _T.ROTATE_90}


@frozen
class Framing:
    """A picture's place in a source image."""

    to_source: Doubles  # an affine matrix, for x, y and 1
    size: tuple[int, int]

    @classmethod
    def whole(cls, size: tuple[int, int]) -> "Framing":
        return cls(np.eye(3), size)

    @classmethod
    def as_opened(cls, file: OpenedFile) -> "Framing":
        """The picture that Pillow gives, in the file's upright image."""
        framing, method = cls.whole(upright_size(*file.size, file.orientation)), TO_UPRIGHT.get(file.orientation)
        return framing if method is None else framing._transposed(_INVERSES.get(method, method))

    def then(self, step: Step) -> "Framing | None":
        """None for a step that does more than to crop, turn, flip or reduce."""
        if step.name == "transpose":
            return self._transposed(step.arguments["method"])
        if step.name == "convert":
            return self
        if (box := box_of(step, self.size)) is None or 0 in step.size:
            return None
        left, top, right, bottom = box
        across, down = (right - left) / step.size[0], (bottom - top) / step.size[1]
        is_padded = step.name == "crop" and (min(box) < 0 or right > self.size[0] or bottom > self.size[1])
        # Enlarging must not bring back detail, since reducing and enlarging is how faces are hidden.
        if is_padded or min(across, down) < 1:
            return None
        return Framing(self.to_source @ [[across, 0, left], [0, down, top], [0, 0, 1]], step.size)

    @property
    def region(self) -> Region:
        """Of the source, and turned as that is."""
        xs, ys, _ = np.sort(self.to_source @ [[0, self.size[0]], [0, self.size[1]], [1, 1]]).tolist()
        return Region((xs[0], ys[0], xs[1], ys[1]), self.size[::-1] if self._is_transposed else self.size)

    def of(self, pixels: Floats) -> Floats:
        """The picture, as a new array, from the source's pixels."""
        (width, height), box = self.region.size, self.region.box
        left, top = int(box[0]), int(box[1])
        is_only_cropped = box == (left, top, left + width, top + height)
        return self.turned(
            pixels[top : top + height, left : left + width] if is_only_cropped else resized(pixels, self.region)
        )

    def turned(self, part: Floats) -> Floats:
        """The same, from the pixels of `region`."""
        backwards = tuple(1 - axis for axis in (0, 1) if self.to_source[:2, axis].sum() < 0)
        return np.array(np.flip(part.swapaxes(0, 1) if self._is_transposed else part, backwards), order="C")

    @property
    def _is_transposed(self) -> bool:
        return bool(self.to_source[0, 0] == 0)

    def _transposed(self, method: Image.Transpose) -> "Framing":
        (is_swapped, across, down), (width, height) = _TRANSPOSITIONS[method], self.size
        matrix = np.array([[1 - 2 * across, 0, width * across], [0, 1 - 2 * down, height * down], [0, 0, 1]])
        if is_swapped:
            return Framing(self.to_source @ matrix[:, [1, 0, 2]], (height, width))
        return Framing(self.to_source @ matrix, self.size)


def box_of(step: Step, size: tuple[int, int]) -> Box | None:
    """The part of a picture of this size that a crop or a resize shows. None for any other step."""
    if step.name not in ("crop", "resize", "reduce", "draft"):
        return None
    left, top, right, bottom = step.arguments.get("box") or (0, 0, *size)
    if step.name == "crop":
        return round(left), round(top), round(right), round(bottom)
    if step.name == "resize":
        return left, top, right, bottom
    # These average whole cells, of which the last may reach beyond the picture.
    across, down = np.broadcast_to(step.arguments["factor"], 2).tolist()
    return left, top, left + across * step.size[0], top + down * step.size[1]


def weighted(resample: Callable[[Floats], Floats], pixels: Floats, alpha: Floats | None) -> Floats:
    """Resamples pixels that have straight alpha, without letting transparent ones bleed into their neighbours."""
    if alpha is None or alpha.min() == 1:
        return resample(pixels)
    weights = np.maximum(alpha, np.float32(1e-6))[..., None]
    return resample(pixels * weights) / resample(weights)
