"""An 8-bit picture in its container, seen the same way whether that is JPEG or TIFF."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdrcodec._kernels import pointwise
from hdrcodec.arrays import Bytes, Floats
from hdrcodec.colour.logspace import TO_STORED_YCC
from hdrcodec.containers import IDENTIFIER, chunks, tiff
from hdrcodec.containers.jpeg import Jpeg
from hdrcodec.containers.jpeg_metadata import icc_segments
from hdrcodec.dct.plan import Plan, plan_for, visible_step
from hdrcodec.dct.quantiser import quantise
from hdrcodec.dct.reader import read_samples
from hdrcodec.dct.stream import write_jpeg
from hdrcodec.files.samples import integer_alpha, warn_of_alpha
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.image import HdrImage
from hdrcodec.options import EncodeOptions


@dataclass(frozen=True)
class Carrier:
    samples: Bytes  # exactly what a reader decodes, in the stored orientation
    jpeg: Jpeg | None = None  # None in a TIFF
    icc: bytes | None = None

    @property
    def coded(self) -> bytes:
        return self.jpeg.coded if self.jpeg else b""

    @property
    def ycbcr(self) -> bool:
        return self.jpeg is not None and self.jpeg.is_ycbcr

    def finish(self, header: bytes, image: HdrImage) -> bytes:
        if self.jpeg is None:
            tags: dict[int, bytes | float] = {tiff.ICC_TAG: self.icc} if self.icc else {}
            return tiff.write(
                self.samples, integer_alpha(image, np.uint8), tags | {tiff.HEADER_TAG: IDENTIFIER + header}
            )
        warn_of_alpha(image, "JPEG")
        return bytes(self.jpeg.without(chunks.is_chunk).adding(chunks.split(header)))


def compress(
    strip: Callable[[int, int], Floats],
    shape: tuple[int, ...],
    plan: Plan,
    options: EncodeOptions,
    icc: bytes | None = None,
) -> Carrier:
    """A JPEG of the unrounded Y, Cb and Cr codes that `strip(top, bottom)` gives."""
    height, width = shape[:2]
    jpeg = write_jpeg(quantise(strip, height, width, plan), plan.steps, height, width).adding(icc_segments(icc))
    return Carrier(read_samples(jpeg, options.limits), jpeg, icc)


def carry(picture: SdrPicture, options: EncodeOptions) -> Carrier:
    """A supplied picture, changed no more than its container demands."""
    if options.container == "tiff":
        return Carrier(picture.upright_codes(), None, picture.icc)
    if picture.jpeg:
        return Carrier(picture.samples, picture.jpeg, picture.icc)
    height, width, channels = picture.samples.shape

    def strip(top: int, bottom: int) -> Floats:
        planes = pointwise.unpack(picture.samples[top:bottom])
        return pointwise.mix(planes, TO_STORED_YCC) if channels == 3 else planes

    # One code of an ordinary picture is about one PU21 unit.
    evenly = np.ones((channels, -(-height // 8), -(-width // 8)), np.float32)
    return compress(strip, picture.samples.shape, plan_for(evenly, visible_step(options.quality)), options, picture.icc)
