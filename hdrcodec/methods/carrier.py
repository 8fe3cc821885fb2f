"""An 8-bit picture in its container, seen the same way whether that is JPEG or TIFF."""

from dataclasses import dataclass

import numpy as np

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.logspace import stored_ycc
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.metadata.exif import as_stored, upright_size
from hdrcodec.core.planes import finite_pixels
from hdrcodec.core.rows import ArrayRows, CodeRows
from hdrcodec.files.jpeg.metadata import (
    icc_segments,
)
from hdrcodec.files.jpeg.quantisation import uniform_quantisation, visible_step
from hdrcodec.files.jpeg.reader import read_samples
from hdrcodec.files.jpeg.segments import MOST_SIDE, Jpeg
from hdrcodec.files.jpeg.smoothing import NO_SMOOTHING, Smoothing
from hdrcodec.files.jpeg.writer import write_jpeg
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.files.signatures import HEADER_TAG, IDENTIFIER
from hdrcodec.files.tiff.pages import ICC_TAG, write_tiff
from hdrcodec.methods.options import EncodeOptions


@dataclass(frozen=True)
class CodedBase:
    samples: CodeRows  # exactly what a reader decodes, in the stored orientation
    jpeg: Jpeg | None = None  # None in a TIFF
    icc: bytes | None = None
    smoothing: Smoothing = NO_SMOOTHING

    @property
    def coded(self) -> bytes:
        return self.jpeg.coded if self.jpeg else b""

    @property
    def ycbcr(self) -> bool:
        return self.jpeg is not None and self.jpeg.is_ycbcr

    def as_tiff(self, header: bytes, image: HdrImage) -> bytes:
        tags = {ICC_TAG: self.icc, HEADER_TAG: IDENTIFIER + header}
        return write_tiff(self.samples.strip(0, self.samples.height), image, tags)


def carry(picture: SdrPicture, options: EncodeOptions) -> CodedBase:
    """A supplied picture, changed no more than its container demands."""
    if options.container == "tiff":
        return CodedBase(ArrayRows(picture.upright_codes()), None, picture.icc)
    if picture.jpeg:
        return CodedBase(ArrayRows(picture.samples), picture.jpeg, picture.icc)

    def strip(top: int, bottom: int) -> Floats:
        return stored_ycc(pointwise.unpack(picture.samples[top:bottom]))

    # One code of an ordinary picture is about one PU21 unit.
    shape = picture.samples.shape
    jpeg = write_jpeg(strip, shape, uniform_quantisation(shape, visible_step(options.quality)), options.effort).adding(
        icc_segments(picture.icc)
    )
    return CodedBase(ArrayRows(read_samples(jpeg, options.limits)), jpeg, picture.icc)


def stored_pixels(image: HdrImage, sdr: SdrPicture | None, options: EncodeOptions) -> Floats:
    """The image's pixels, finite, and turned as the base will be stored."""
    _check_sizes(image, sdr, options)
    pixels = finite_pixels(image.pixels)
    return np.ascontiguousarray(as_stored(pixels, sdr.orientation)) if sdr and options.container == "jpeg" else pixels


def _check_sizes(image: HdrImage, sdr: SdrPicture | None, options: EncodeOptions) -> None:
    height, width = image.pixels.shape[:2]
    options.limits.check(width, height)
    if options.container == "jpeg" and max(height, width) > MOST_SIDE:
        raise HdrCodecError(f"{width}x{height} is too large for JPEG, which holds {MOST_SIDE:,} a side; use TIFF")
    if sdr and (shown := upright_size(sdr.samples.shape[1], len(sdr.samples), sdr.orientation)) != (width, height):
        turned = f" once its EXIF orientation ({sdr.orientation}) is applied" if sdr.orientation != 1 else ""
        raise HdrCodecError(
            f"the SDR picture is {shown[0]}x{shown[1]}{turned}, but the HDR image is {width}x{height}", sdr.name
        )
