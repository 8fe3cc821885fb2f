"""The encoder's first and last steps, for the methods that write a header."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic

import numpy as np

from hdrcodec.core.arrays import Strips
from hdrcodec.core.colour.logspace import LogSpace
from hdrcodec.core.errors import OptionError
from hdrcodec.core.image import HdrImage
from hdrcodec.core.rows import ArrayRows, PixelRows
from hdrcodec.files.jpeg.appended import with_appended
from hdrcodec.files.jpeg.format import with_metadata
from hdrcodec.files.jpeg.gain_map import with_gain_map
from hdrcodec.files.jpeg.metadata import header_segments
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.methods.carrier import CodedBase, stored_pixels
from hdrcodec.methods.gainmap.note import PrivateMapMetadata
from hdrcodec.methods.gainmap.screen import make_screen_map
from hdrcodec.methods.header.fingerprint import make_fingerprint
from hdrcodec.methods.header.header import Body, Header, MethodRecord, pack_header
from hdrcodec.methods.header.highlight_fitting import fit_highlights
from hdrcodec.methods.header.highlights import Highlights
from hdrcodec.methods.kept_base import stated_exposure
from hdrcodec.methods.options import EncodeOptions
from hdrcodec.methods.own_base import is_measurement
from hdrcodec.methods.prepared import Prepared


@dataclass(frozen=True)
class Encoded(Generic[Body]):
    """What a method made of some pixels."""

    space: LogSpace
    coded: CodedBase
    layout: MethodRecord[Body]
    record: Body
    decoder: Callable[[], Strips] | None  # gives the log planes that a reader will get, if it works in those
    is_supplied: bool = False  # the base is not our own, so light may be lost anywhere
    exposure: float | None = None  # in stops, if the base has the natural look

    def header(self, highlights: Highlights, *, integer: bool = False, origin: float = 0.0) -> bytes:
        height, width, _ = self.coded.samples.shape
        header = Header(
            width=width,
            height=height,
            integer=integer,
            origin=origin,
            space=self.space,
            method=self.record,
            smoothing=self.coded.smoothing,
            highlights=highlights,
            fingerprint=make_fingerprint(self.coded.coded, self.coded.samples),
            exposure=self.exposure,
        )
        return pack_header(header, self.layout)


def prepare_with_header(
    image: HdrImage,
    sdr: SdrPicture | None,
    options: EncodeOptions,
    prepare_pixels: Callable[[PixelRows], Prepared[Encoded[Any]]],
) -> Prepared[bytes]:
    pixels = stored_pixels(image, sdr, options)
    # Signed integers, such as CT's, have nothing special at zero; their darkest value is their black.
    origin = float(np.clip(pixels.min(), -(2.0**31), 0)) if image.integer and pixels.shape[2] == 1 else 0.0
    pixels = pixels - np.float32(origin) if origin else pixels
    prepared = prepare_pixels(ArrayRows(pixels))

    def at(quality: float) -> bytes:
        encoded = prepared.at(quality)
        assert encoded.decoder is not None
        highlights = fit_highlights(pixels, encoded.space, encoded.decoder, rough=encoded.is_supplied)
        header = encoded.header(highlights, integer=image.integer, origin=origin)
        chosen = replace(options, quality=quality)
        return file_with_header(header, encoded, image, ArrayRows(pixels), chosen, is_own_base=sdr is None)

    return Prepared(at, prepared.rough_size)


def file_with_header(
    header: bytes,
    encoded: Encoded[Any],
    image: HdrImage,
    pixels: PixelRows,
    options: EncodeOptions,
    *,
    is_own_base: bool,
) -> bytes:
    """With the image's metadata, and with a map for HDR screens that leads to `pixels` if one is wanted."""
    base, has_map = encoded.coded, _wants_map(image, options, is_own_base=is_own_base)
    if base.jpeg is None:
        return base.as_tiff(header, image)
    jpeg = with_metadata(base.jpeg, image, options.strip).adding(header_segments(header))
    if not has_map:
        return with_appended(jpeg, None, image._extras.video)
    stops = encoded.exposure if encoded.exposure is not None else stated_exposure(image, options)
    source = PrivateMapMetadata(
        primaries=image.primaries, own_base=is_own_base, is_natural=encoded.exposure is not None
    )
    screen_map = make_screen_map(pixels, base, source, stops, options)
    return with_gain_map(jpeg, screen_map, options.limits, image._extras.video)


def _wants_map(image: HdrImage, options: EncodeOptions, *, is_own_base: bool) -> bool:
    is_ours_to_show = is_own_base and options.container == "jpeg" and not is_measurement(image, options)
    has_map = is_ours_to_show if options.screen is None else options.screen
    if options.stops is not None and not has_map and options.look == "compact":
        raise OptionError("with the compact look, exposure applies only to a map for HDR screens")
    return has_map
