"""Averages the frames in linear light. To avoid ghosts, each counts only where it agrees with the mean so far."""

from typing import Any

import numpy as np

from hdrcodec.core.arrays import Doubles, Floats
from hdrcodec.core.kernels.pointwise import look_up
from hdrcodec.core.libraries import import_extra
from hdrcodec.core.threads import over_strips
from hdrcodec.merging.frames import TOP, Frame
from hdrcodec.merging.response import CLIPPED, SIGNAL_STEPS

_FADING = (0.86, 0.97)  # the signals over which a frame gives way to a darker one
_NOISE = 2.5 / 255  # of the signal
_TOLERANCE = 0.22  # the relative difference allowed between two frames of a still scene
_MARGIN = 16  # rows that the smoothing reaches


def blended(frames: list[Frame], reference: int, response: Doubles) -> Floats:
    """Light, on the scale of the reference frame."""
    cv2, (height, width, _) = import_extra("merge", "merging a bracket"), frames[0].codes.shape
    light_table, pixels = response.astype(np.float32), np.empty(frames[0].codes.shape, np.float32)
    above, below = (np.interp(SIGNAL_STEPS + shift, SIGNAL_STEPS, response) for shift in (_NOISE, -_NOISE))
    rise = above - below
    noise_table = np.maximum(np.maximum.accumulate(rise / 2), 1e-6).astype(np.float32)

    def fill(top: int, bottom: int) -> None:
        rows = slice(max(top - _MARGIN, 0), bottom + _MARGIN)
        mean = _Mean(cv2, light_table, noise_table, frames[reference], rows)
        for frame in (*frames[:reference][::-1], *frames[reference + 1 :]):
            mean.add(frame)
        pixels[top:bottom] = mean.result()[top - rows.start :][: bottom - top]

    over_strips(fill, height, width // 4 + 1)
    return pixels


class _Mean:
    """A running mean of the frames over some rows, weighted by inverse variance."""

    def __init__(self, cv2: Any, light_table: Floats, noise_table: Floats, reference: Frame, rows: slice) -> None:
        self._cv2, self._tables, self._rows, self._unit = cv2, (light_table, noise_table), rows, reference.exposure
        light, noise, usable = self._measured(reference)
        self._weight = usable / np.square(noise) + np.float32(1e-12)
        self._sum, self._least_noise = light * self._weight, noise
        self._clipped, self._at_least = 1 - usable, light

    def add(self, frame: Frame) -> None:
        light, noise, usable = self._measured(frame)
        agreement = self._agreement(light, noise, usable)
        if frame.coverage is not None:
            # Beyond its edge a frame only repeats that edge, which is still better than what is clipped.
            agreement *= np.maximum(frame.coverage[self._rows, :, None], self._clipped)
        weight = usable * agreement / np.square(noise)
        self._weight += weight
        self._sum += light * weight
        if frame.exposure < self._unit:
            self._at_least = self._at_least + agreement * (light - self._at_least)
            self._clipped *= 1 - usable * agreement
        else:
            self._least_noise = self._least_noise + usable * agreement * np.minimum(noise - self._least_noise, 0)

    def result(self) -> Floats:
        """The mean so far. A pixel that is clipped in every frame takes its value from the darkest."""
        mean = self._sum / self._weight
        return np.asarray(mean + self._clipped * (self._at_least - mean), np.float32)

    def _measured(self, frame: Frame) -> tuple[Floats, Floats, Floats]:
        """A frame's linear values, their noise, and a weight that falls to 0 near clipping."""
        codes, scale = frame.codes[self._rows].astype(np.float32), np.float32(self._unit / frame.exposure)
        channels = np.moveaxis(codes, 2, 0)
        greatest = np.maximum.reduce(list(channels))[..., None]
        whiteness = np.clip((np.minimum.reduce(list(channels)) / TOP - 0.93) / (CLIPPED - 0.93), 0, 1)[..., None]
        codes += whiteness * (greatest - codes)  # compression tints what is clipped
        usable = np.clip((_FADING[1] - greatest / TOP) / (_FADING[1] - _FADING[0]), 0, 1)
        light_table, noise_table = self._tables
        light, noise = look_up(codes, light_table, 0, TOP), look_up(greatest, noise_table, 0, TOP)
        return light * scale, noise * scale, usable

    def _agreement(self, light: Floats, noise: Floats, usable: Floats) -> Floats:
        """How well a frame matches the mean so far, from 0 to 1. A clipped value is only a lower bound."""
        so_far = self.result()
        difference = light - so_far
        trust = np.where(difference > 0, 1 - np.minimum(8 * self._clipped, 1), np.where(usable < 1, 0, 1))
        difference *= trust.astype(np.float32)
        scale = np.maximum.reduce(list(np.moveaxis(light + so_far, 2, 0)))[..., None] / 2
        excess = self._blurred(difference / (_TOLERANCE * scale + 2 * (noise + self._least_noise)), 1.0)
        worst = np.maximum.reduce(list(np.moveaxis(np.abs(excess), 2, 0)))
        agreement = np.clip(2 - worst / np.float32(0.7), 0, 1)
        # Widening takes in the faint edges of what moved.
        widened = self._blurred(self._cv2.erode(agreement, np.ones((5, 5), np.uint8)), 1.5)
        return np.asarray(np.minimum(widened, agreement[..., None]), np.float32)

    def _blurred(self, values: Floats, sigma: float) -> Floats:
        return np.atleast_3d(self._cv2.GaussianBlur(values, (0, 0), sigma))
