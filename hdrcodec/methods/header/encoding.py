"""The encoder's first and last steps, for the methods that write a header."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from hdrcodec.core.arrays import Strips
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.image import HdrImage
from hdrcodec.core.rows import ArrayRows, PixelRows
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.methods.carrier import Carrier, stored_pixels
from hdrcodec.methods.header.header import Body, Header, MethodRecord, pack_header
from hdrcodec.methods.header.highlight_fitting import fit_highlights
from hdrcodec.methods.header.highlights import Highlights
from hdrcodec.methods.header.seal import make_seal
from hdrcodec.methods.options import EncodeOptions


@dataclass(frozen=True)
class Encoded(Generic[Body]):
    """What a method made of some pixels."""

    space: LogSpace
    carrier: Carrier
    record: Body
    decoder: Callable[[], Strips]  # gives the log planes that a reader will get
    is_rough: bool = False  # the base is not our own, so light may be lost anywhere

    def header(self, highlights: Highlights) -> Header[Body]:
        height, width, _ = self.carrier.samples.shape
        seal = make_seal(self.carrier.coded, self.carrier.samples)
        return Header(
            width=width,
            height=height,
            space=self.space,
            method=self.record,
            smoothing=self.carrier.smoothing,
            highlights=highlights,
            seal=seal,
        )


def encode_with_header(
    image: HdrImage,
    sdr: SdrPicture | None,
    options: EncodeOptions,
    layout: MethodRecord[Body],
    encode_pixels: Callable[[PixelRows], Encoded[Body]],
) -> bytes:
    pixels = stored_pixels(image, sdr, options)
    # Signed integers, such as CT's, have nothing special at zero; their darkest value is their black.
    origin = float(np.clip(pixels.min(), -(2.0**31), 0)) if image.integer and pixels.shape[2] == 1 else 0.0
    pixels = pixels - np.float32(origin) if origin else pixels
    encoded = encode_pixels(ArrayRows(pixels))
    header = encoded.header(fit_highlights(pixels, encoded.space, encoded.decoder, rough=encoded.is_rough))
    return encoded.carrier.finish(
        pack_header(replace(header, integer=image.integer, origin=origin), layout), image, options
    )
