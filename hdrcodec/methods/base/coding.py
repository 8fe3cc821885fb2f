"""Codes a base: as a JPEG in a lossy container, and as rounded samples in a lossless one."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.logspace import stored_ycc
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.planes import round_to_codes
from hdrcodec.core.rows import ArrayRows
from hdrcodec.files.jpeg.metadata import icc_segments
from hdrcodec.files.jpeg.quantisation import (
    ErrorWeights,
    Quantisation,
    perceptual_quantisation,
    uniform_quantisation,
    visible_step,
)
from hdrcodec.files.jpeg.smoothing import fit_smoothing
from hdrcodec.files.jpeg.writer import Decoded, baseline_size, write_jpeg
from hdrcodec.files.sdr import CodedBase, SdrPicture
from hdrcodec.methods.plan import Plan

LARGE_PICTURE = 4_000_000  # pixels
# The base is looked at too. Lifted shadows would turn blocky if only the HDR image's errors counted.
LEAST_ERROR_PER_CODE = 0.7
MOST_ERROR_PER_CODE = 24.0  # a few highlights in the last codes must not set the step for the whole picture
MOST_HIGHLIGHT_ERROR_PER_CODE = 50.0  # nor may one of them push all of its error on to its neighbours
LEAST_GREY_SHARE = 0.1  # the eye's cones overlap, so it judges a weak channel's error beside the other channels
_EMPHASIS_SPAN = (2.5, 8.5)
_EMPHASIS = np.exp(0.075 * (np.linspace(*_EMPHASIS_SPAN, 13) - 3.6)).astype(np.float32)
_MOST_LEAK = 2
_CLEAN_COLOUR_QUALITY = 80  # from here, smoothing a natural base's colour harms highlights as much as it helps the rest
_SMOOTHING_FRACTIONS = {"fast": (), "default": (0.35,), "thorough": (0.15, 0.25, 0.35, 0.5, 0.7)}


class RenderedBase(ABC):
    """A base before it is quantised. Its rows are made on demand, so it never exists whole in floating point."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int, int]: ...

    @abstractmethod
    def rows(self, top: int, bottom: int) -> Floats:
        """Unrounded codes, channels x rows x width."""

    @abstractmethod
    def error_weights(self) -> ErrorWeights:
        """How much an error in its codes matters in the HDR image."""

    @property
    def exposure(self) -> float | None:
        """The stops at which an HDR screen should show the scene. Only a natural base has one."""
        return None

    def quantisation(self, quality: float) -> Quantisation:
        return perceptual_quantisation(self._weights, quality)

    def estimated_size(self, quality: float) -> int:
        """The bytes that its JPEG should take, from a sample of rows."""
        return baseline_size(self.rows, self.shape[0], self.quantisation(quality))

    @cached_property
    def _weights(self) -> ErrorWeights:
        return self.error_weights()


def exposure_of(base: RenderedBase | SdrPicture) -> float | None:
    return base.exposure if isinstance(base, RenderedBase) else None


def bright_emphasis(log_luminances: Floats) -> Floats:
    """A factor on errors, which show more in bright areas than PU21 says. It is about 1 at mid-grey."""
    return pointwise.look_up(log_luminances, _EMPHASIS, *_EMPHASIS_SPAN)


def chroma_leaks(luminance_errors: Floats) -> Floats:
    """From blocks' means of what one code of Y does to luminance, times what one of Y, of Cb and of Cr does."""
    leaks = luminance_errors[1:] / (luminance_errors[0] + np.float32(1e-9))
    return np.asarray(np.clip(leaks, -_MOST_LEAK, _MOST_LEAK), np.float32)


def code_base(base: RenderedBase | SdrPicture, plan: Plan[Any], *, in_12_bits: bool = False) -> CodedBase:
    """With `in_12_bits`, a JPEG's samples are kept in those too."""
    if isinstance(base, SdrPicture):
        return _code_supplied(base, plan)
    if not plan.is_lossy:
        return CodedBase(ArrayRows(round_to_codes(base.rows, base.shape)))
    samples, fine = np.empty(base.shape, np.uint8), np.empty(base.shape, np.uint16) if in_12_bits else None
    decoded: Decoded = [samples] if fine is None else [samples, fine]
    jpeg = write_jpeg(base.rows, base.shape, base.quantisation(plan.quality), plan.effort, decoded)
    return CodedBase(ArrayRows(samples), jpeg, fine_samples=fine)


def with_smoothing(coded: CodedBase, base: RenderedBase, plan: Plan[Any]) -> CodedBase:
    """With the deblocking filter that best restores `base`."""
    fractions = _SMOOTHING_FRACTIONS[plan.effort]
    if coded.jpeg is None or not fractions:
        return coded
    decoded = coded.samples.strip(0, coded.samples.height) if coded.fine_samples is None else coded.fine_samples
    with_colour = base.exposure is None or plan.quality < _CLEAN_COLOUR_QUALITY
    smoothing = fit_smoothing(decoded, base.rows, base.quantisation(plan.quality), fractions, with_colour=with_colour)
    return replace(coded, smoothing=smoothing)


def _code_supplied(picture: SdrPicture, plan: Plan[Any]) -> CodedBase:
    """Codes a supplied base, which is changed no more than its container demands."""
    if not plan.is_lossy:
        return CodedBase(ArrayRows(picture.upright_codes()), None, picture.icc)
    if picture.jpeg:
        return CodedBase(ArrayRows(picture.samples), picture.jpeg, picture.icc)

    def strip(top: int, bottom: int) -> Floats:
        return stored_ycc(pointwise.unpack(picture.samples[top:bottom]))

    # One code of an ordinary picture is about one PU21 unit.
    quantisation = uniform_quantisation(picture.samples.shape, visible_step(plan.quality))
    samples = np.empty(picture.samples.shape, np.uint8)
    jpeg = write_jpeg(strip, samples.shape, quantisation, plan.effort, [samples]).adding(icc_segments(picture.icc))
    return CodedBase(ArrayRows(samples), jpeg, picture.icc)
