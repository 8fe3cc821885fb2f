"""An 8-bit picture in its container, seen the same way whether that is JPEG or TIFF."""

from dataclasses import dataclass

import numpy as np

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.icc_writer import write_profile
from hdrcodec.core.colour.logspace import stored_ycc
from hdrcodec.core.image import HdrImage
from hdrcodec.core.kernels import pointwise
from hdrcodec.files.jpeg import chunks
from hdrcodec.files.jpeg.metadata import exif_of, exif_segments, icc_of, icc_segments, stripped, xmp_of, xmp_segments
from hdrcodec.files.jpeg.plan import even_plan, visible_step
from hdrcodec.files.jpeg.reader import read_samples
from hdrcodec.files.jpeg.segments import Jpeg
from hdrcodec.files.jpeg.smoothing import NO_SMOOTHING, Smoothing
from hdrcodec.files.jpeg.writer import compress
from hdrcodec.files.marks import HEADER_TAG, IDENTIFIER
from hdrcodec.files.samples import integer_alpha, warn_of_alpha
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.files.tiff import pages as tiff
from hdrcodec.methods.gainmap.jpeg import bare
from hdrcodec.options import EncodeOptions


@dataclass(frozen=True)
class Carrier:
    samples: Bytes  # exactly what a reader decodes, in the stored orientation
    jpeg: Jpeg | None = None  # None in a TIFF
    icc: bytes | None = None
    smoothing: Smoothing = NO_SMOOTHING

    @property
    def coded(self) -> bytes:
        return self.jpeg.coded if self.jpeg else b""

    @property
    def ycbcr(self) -> bool:
        return self.jpeg is not None and self.jpeg.is_ycbcr

    def finish(self, header: bytes, image: HdrImage, options: EncodeOptions) -> bytes:
        if self.jpeg:
            return bytes(with_metadata(self.jpeg, image, options).adding(chunks.split(header)))
        exif, xmp = (None, None) if options.strip else (image.exif, image.xmp)
        tags = {tiff.ICC_TAG: self.icc, tiff.XMP_TAG: xmp, HEADER_TAG: IDENTIFIER + header}
        return tiff.write(self.samples, integer_alpha(image, np.uint8), tags, exif)


def with_metadata(base: Jpeg, image: HdrImage, options: EncodeOptions) -> Jpeg:
    """A supplied JPEG's own EXIF and XMP come before the image's."""
    warn_of_alpha(image, "JPEG")
    base = bare(base)
    if options.strip:
        return stripped(base)
    if image.exif and not exif_of(base) and not icc_of(base):  # that EXIF may name the source's colour space
        base = base.adding(icc_segments(write_profile("rec709", grey=len(base.component_ids) == 1)))
    return base.adding(
        exif_segments(None if exif_of(base) else image.exif) + xmp_segments(None if xmp_of(base) else image.xmp)
    )


def carry(picture: SdrPicture, options: EncodeOptions) -> Carrier:
    """A supplied picture, changed no more than its container demands."""
    if options.container == "tiff":
        return Carrier(picture.upright_codes(), None, picture.icc)
    if picture.jpeg:
        return Carrier(picture.samples, picture.jpeg, picture.icc)

    def strip(top: int, bottom: int) -> Floats:
        return stored_ycc(pointwise.unpack(picture.samples[top:bottom]))

    # One code of an ordinary picture is about one PU21 unit.
    shape = picture.samples.shape
    jpeg = compress(strip, shape, even_plan(shape, visible_step(options.quality)), options.effort).adding(
        icc_segments(picture.icc)
    )
    return Carrier(read_samples(jpeg, options.limits), jpeg, picture.icc)
