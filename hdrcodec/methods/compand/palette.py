"""How luma codes and log colour differences share the base's three channels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdrcodec._kernels import pointwise
from hdrcodec.arrays import Bytes, Doubles, Floats
from hdrcodec.colour.logspace import LUMA, TO_YCC, YCC_CENTRE, affine

KNEE = 32.0
_DIFFERENCES = np.eye(3) - LUMA


@dataclass(frozen=True)
class Palette:
    """A base pixel is its luma code plus `saturation` times each log channel's difference from the log luma.

    Values that would leave 0 to 255 are tucked into the last `KNEE` codes at each end, and never clipped.
    """

    ycbcr: bool  # the channels are JPEG's Y, Cb and Cr rather than R, G and B
    saturation: float
    bends: tuple[tuple[float, float], ...]  # how hard each channel is tucked, below and above

    def paint(self, luma_codes: Floats, log_planes: Floats) -> Floats:
        if len(self.bends) == 1:
            return luma_codes[None]
        planes = pointwise.mix(log_planes, self._painting)
        planes[: 1 if self.ycbcr else 3] += luma_codes
        for plane, bend in zip(planes, self.bends, strict=True):
            if any(bend):
                pointwise.tuck(plane, KNEE, *bend)
        return planes

    def luma_codes(self, base: Bytes) -> Floats:
        if self.ycbcr or len(self.bends) == 1:
            return base[..., 0].astype(np.float32)
        plane: Floats = pointwise.mix(self._unpack(base), affine(LUMA))[0]
        return plane

    def log_planes(self, base: Bytes, log_luma: Floats) -> Floats:
        if len(self.bends) == 1:
            return log_luma[None]
        planes = pointwise.mix(self._unpack(base), self._reading)
        planes += log_luma
        return planes

    def holding(self, lows: Floats, highs: Floats) -> "Palette":
        """This palette, bent just enough for channels of these ranges."""
        excess = np.column_stack([-lows, highs - 255])
        bends = np.where(excess > 0.01, excess / KNEE**2, 0).astype(np.float32)
        return Palette(self.ycbcr, self.saturation, tuple((below, above) for below, above in bends.tolist()))

    def _unpack(self, base: Bytes) -> Floats:
        return pointwise.unpack(base, KNEE, np.array(self.bends, np.float32))

    @property
    def _storage(self) -> tuple[Doubles, Doubles]:
        return (TO_YCC, YCC_CENTRE) if self.ycbcr else (np.eye(3), np.zeros(3))

    @cached_property
    def _painting(self) -> Floats:
        matrix, centre = self._storage
        return affine(matrix @ _DIFFERENCES * self.saturation, centre)

    @cached_property
    def _reading(self) -> Floats:
        matrix, centre = self._storage
        reading = _DIFFERENCES @ np.linalg.inv(matrix) / self.saturation
        return affine(reading, -reading @ centre)
