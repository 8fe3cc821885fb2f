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
from hdrcodec.files.jpeg.quantisation import Quantisation, perceptual_quantisation, uniform_quantisation, visible_step
from hdrcodec.files.jpeg.reader import read_12_bit, read_samples
from hdrcodec.files.jpeg.smoothing import fit_smoothing
from hdrcodec.files.jpeg.writer import baseline_size, write_jpeg
from hdrcodec.files.sdr import CodedBase, SdrPicture
from hdrcodec.methods.plan import Plan

LARGE_PICTURE = 4_000_000  # pixels
# The base is looked at too. Lifted shadows would turn blocky if only the HDR image's errors counted.
LEAST_ERROR_PER_CODE = 0.7
MOST_ERROR_PER_CODE = 24.0  # a few highlights in the last codes must not set the step for the whole picture
_SHOULDER_CODE = 140  # below this, weights change too slowly for a block's sample to miss much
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
    def block_weights(self) -> Floats:
        """The HDR image's squared PU21 error per squared code: components x block rows x block columns."""

    def highlight_weights(self) -> Floats | None:
        """The same for one pixel of each grey code. Block weights are subsampled, so they miss small highlights."""
        return None

    @property
    def exposure(self) -> float | None:
        """The stops at which an HDR screen should show the scene. Only a natural base has one."""
        return None

    def quantisation(self, quality: float) -> Quantisation:
        blocks, highlights = self._weights
        return perceptual_quantisation(blocks, quality, highlights)

    def estimated_size(self, quality: float) -> int:
        """The bytes that its JPEG should take, from a sample of rows."""
        return baseline_size(self.rows, self.shape[0], self.quantisation(quality))

    @cached_property
    def _weights(self) -> tuple[Floats, Floats | None]:
        return self.block_weights(), self.highlight_weights()


def exposure_of(base: RenderedBase | SdrPicture) -> float | None:
    return base.exposure if isinstance(base, RenderedBase) else None


def in_shoulder(weights: Floats) -> Floats:
    """Highlight weights from the weight of each code: capped, rising, and 0 below the tone curve's shoulder."""
    capped = np.minimum(weights, MOST_ERROR_PER_CODE**2) * (np.arange(256) >= _SHOULDER_CODE)
    return np.asarray(np.maximum.accumulate(capped), np.float32)


def code_base(base: RenderedBase | SdrPicture, plan: Plan[Any]) -> CodedBase:
    if isinstance(base, SdrPicture):
        return _code_supplied(base, plan)
    if not plan.is_lossy:
        return CodedBase(ArrayRows(round_to_codes(base.rows, base.shape)))
    jpeg = write_jpeg(base.rows, base.shape, base.quantisation(plan.quality), plan.effort)
    return CodedBase(ArrayRows(read_samples(jpeg, plan.limits)), jpeg)


def with_smoothing(coded: CodedBase, base: RenderedBase, plan: Plan[Any], *, in_12_bits: bool = False) -> CodedBase:
    """With the deblocking filter that best restores `base`. `in_12_bits` says how a reader will decode the JPEG."""
    fractions, (height, width, _) = _SMOOTHING_FRACTIONS[plan.effort], base.shape
    if coded.jpeg is None or not fractions:
        return coded
    # In a large picture, the four extra bits change the result too little to be worth a second decoding.
    is_fine = in_12_bits and height * width <= LARGE_PICTURE
    decoded = read_12_bit(coded.jpeg, plan.limits) if is_fine else coded.samples.strip(0, height)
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
    jpeg = write_jpeg(strip, picture.samples.shape, quantisation, plan.effort).adding(icc_segments(picture.icc))
    return CodedBase(ArrayRows(read_samples(jpeg, plan.limits)), jpeg, picture.icc)
