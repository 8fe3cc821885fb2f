"""Lets a decoded image remember its base, so that encoding it again can keep that picture."""

from collections.abc import Callable
from dataclasses import dataclass

from hdrcodec.core.image import HdrImage
from hdrcodec.files.jpeg.segments import Jpeg
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.header.seal import crc
from hdrcodec.methods.gainmap.jpeg import GainMap


@dataclass(frozen=True)
class Origin:
    base: Callable[[], SdrPicture]
    tailored: bool = False  # the base was made by the method for itself, so there is no one's look to keep
    jpeg: Jpeg | None = None
    gain_map: GainMap | None = None  # only if it gives exactly this image


def with_origin(image: HdrImage, origin: Origin) -> HdrImage:
    vars(image)["_origin"] = origin, crc(image.pixels)
    return image


def origin_of(image: HdrImage) -> Origin | None:
    """None once the pixels have been changed in place. Images derived from this one have no origin."""
    origin: Origin | None
    origin, checksum = vars(image).get("_origin", (None, None))
    return origin if origin and crc(image.pixels) == checksum else None
