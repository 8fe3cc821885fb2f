"""Lets a decoded image remember its base, so that encoding it again can keep that picture."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hdrcodec.core.image import HdrImage, RememberedBase
from hdrcodec.core.planes import crc
from hdrcodec.files.sdr import SdrPicture


@dataclass(frozen=True, kw_only=True)
class KeptBase(RememberedBase):
    picture: Callable[[], SdrPicture]
    tailored: bool = False  # the method made the base for itself, so there is no one's look to keep


def remembering(image: HdrImage, kind: type[KeptBase] = KeptBase, **details: Any) -> HdrImage:
    image._remember(kind(pixels_crc=crc(image.pixels), **details))
    return image


def kept_base_of(image: HdrImage) -> KeptBase | None:
    """None once the pixels have been changed in place."""
    base = image._base
    return base if isinstance(base, KeptBase) and crc(image.pixels) == base.pixels_crc else None


def picture_to_keep(kept: KeptBase | None) -> SdrPicture | None:
    return kept.picture() if kept and not kept.tailored else None
