"""An 8-bit picture in its container, seen the same way whether that is JPEG or TIFF."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hdrcodec.arrays import Bytes, Floats
from hdrcodec.containers import IDENTIFIER, chunks, tiff
from hdrcodec.containers.jpeg import Jpeg
from hdrcodec.dct.plan import Plan
from hdrcodec.dct.quantiser import quantise
from hdrcodec.dct.reader import read_samples
from hdrcodec.dct.stream import write_jpeg
from hdrcodec.files.samples import integer_alpha, warn_of_alpha
from hdrcodec.image import HdrImage
from hdrcodec.limits import Limits
from hdrcodec.threads import over_strips


class Carrier(Protocol):
    """A base that awaits its header."""

    @property
    def samples(self) -> Bytes:
        """Exactly what a reader will decode."""

    @property
    def coded(self) -> bytes:
        """The lossy data behind the samples, if there is any."""

    def finish(self, header: bytes, image: HdrImage) -> bytes: ...


@dataclass(frozen=True)
class JpegCarrier:
    jpeg: Jpeg
    samples: Bytes

    @classmethod
    def compress(
        cls, strip: Callable[[int, int], Floats], shape: tuple[int, ...], plan: Plan, limits: Limits
    ) -> "JpegCarrier":
        height, width = shape[:2]
        jpeg = write_jpeg(quantise(strip, height, width, plan), plan.steps, height, width)
        return cls(jpeg, read_samples(jpeg, limits))

    @property
    def coded(self) -> bytes:
        return self.jpeg.coded

    def finish(self, header: bytes, image: HdrImage) -> bytes:
        warn_of_alpha(image, "JPEG")
        return bytes(self.jpeg.adding(chunks.split(header)))


@dataclass(frozen=True)
class TiffCarrier:
    samples: Bytes
    coded: bytes = b""

    @classmethod
    def round(cls, strip: Callable[[int, int], Floats], shape: tuple[int, ...]) -> "TiffCarrier":
        samples = np.empty(shape, np.uint8)

        def fill(top: int, bottom: int) -> None:
            for channel, plane in enumerate(strip(top, bottom)):
                samples[top:bottom, :, channel] = np.clip(plane + np.float32(0.5), 0, 255)

        over_strips(fill, *shape[:2])
        return cls(samples)

    def finish(self, header: bytes, image: HdrImage) -> bytes:
        return tiff.write(self.samples, integer_alpha(image, np.uint8), {tiff.HEADER_TAG: IDENTIFIER + header})
