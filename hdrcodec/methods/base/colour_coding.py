"""How luma codes and log colour differences share the base's three channels."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.colour.logspace import LUMA, TO_YCC, YCC_CENTRE, affine, luma
from hdrcodec.core.colour.primaries import luminance_weights
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels import pointwise

KNEE = 32.0


@frozen
class ColourCoding:
    """A base pixel is a luma code, which carries the log luma, plus `saturation` times its log colour differences.

    Values that would leave 0 to 255 are soft-clipped into the last `KNEE` codes at each end, which is invertible.
    """

    ycbcr: bool  # the channels are JPEG's Y, Cb and Cr rather than R, G and B
    saturation: float
    luma_weights: tuple[float, float]  # of red and blue in the log luma; green has the rest
    knee_strengths: tuple[tuple[float, float], ...]  # of each channel's soft clip, at the low and high end

    def log_luma(self, log_planes: Floats) -> Floats:
        """The plane that is companded."""
        plane: Floats = log_planes[0] if len(log_planes) == 1 else pointwise.mix(log_planes, affine(self._weights))[0]
        return plane

    def to_codes(self, luma_codes: Floats | None, log_planes: Floats) -> Floats:
        """Without `luma_codes`, only Cb and Cr are right."""
        if len(self.knee_strengths) == 1 and luma_codes is not None:
            return luma_codes[None]
        planes = pointwise.mix(log_planes, self._to_stored)
        if luma_codes is not None:
            planes[: 1 if self.ycbcr else 3] += luma_codes
        for plane, strength in zip(planes, self.knee_strengths, strict=True):
            if any(strength):
                pointwise.soft_clip(plane, KNEE, *strength)
        return planes

    @property
    def luma_is_first(self) -> bool:
        return self.ycbcr or len(self.knee_strengths) == 1

    def luma_codes(self, planes: Floats) -> Floats:
        """The luma codes of RGB planes. It overwrites `planes`."""
        return luma(self._unclipped(planes))

    def log_planes(self, planes: Floats, log_luma: Floats) -> Floats:
        """The log channels, from three planes of codes and the expanded log luma. It overwrites `planes`."""
        logs = pointwise.mix(self._unclipped(planes), self._from_stored)
        logs += log_luma
        return logs

    def with_soft_clip(self, lows: Floats, highs: Floats) -> "ColourCoding":
        """This coding, with knees just strong enough for channels of these ranges."""
        excess = np.column_stack([-lows, highs - 255])
        knee_strengths = np.where(excess > 0.01, excess / KNEE**2, 0).astype(np.float32)
        return replace(self, knee_strengths=tuple((below, above) for below, above in knee_strengths.tolist()))

    @cached_property
    def error_spread(self) -> Floats:
        """Each row: how much of a squared error in log luma, Cb or Cr reaches each log channel, over three."""
        return affine(np.vstack([np.ones(3), self._from_stored[:, 1:3].T]) ** 2 / 3)

    def luminance_per_chroma(self, log_planes: Floats) -> Floats:
        """How far one code of Cb, and one of Cr, moves the log of luminance. Grey has neither."""
        if len(log_planes) == 1:
            return log_planes[:0]
        shares = np.exp(log_planes - log_planes.max(axis=0)) * luminance_weights("rec709")[:, None, None]
        per_code = affine(self._from_stored[:, 1:3].T.astype(np.float64))
        return pointwise.mix((shares / shares.sum(axis=0)).astype(np.float32), per_code)

    def soft_clip_slopes(self, planes: Floats) -> Floats:
        """How many codes each of these stored ones spans, once the soft clip is undone."""
        return self._unclipped(planes + np.float32(0.5)) - self._unclipped(planes - np.float32(0.5))

    def _unclipped(self, planes: Floats) -> Floats:
        for plane, strength in zip(planes, self.knee_strengths, strict=True):
            if any(strength):
                pointwise.undo_soft_clip(plane, KNEE, *strength)
        return planes

    @property
    def _weights(self) -> Doubles:
        return np.array([self.luma_weights[0], 1 - sum(self.luma_weights), self.luma_weights[1]])

    @property
    def _storage(self) -> tuple[Doubles, Doubles]:
        return (TO_YCC, YCC_CENTRE) if self.ycbcr else (np.eye(3), np.zeros(3))

    @cached_property
    def _to_stored(self) -> Floats:
        matrix, centre = self._storage
        return affine(matrix @ (np.eye(3) - LUMA) * self.saturation, centre)

    @cached_property
    def _from_stored(self) -> Floats:
        matrix, centre = self._storage
        inverse = (np.eye(3) - self._weights) @ np.linalg.inv(matrix) / self.saturation
        return affine(inverse, -inverse @ centre)
