"""Lets a decoded image remember its base, so that encoding it again can keep that picture."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdrcodec.core.image import HdrImage, RememberedBase
from hdrcodec.core.planes import crc
from hdrcodec.core.threads import in_parallel
from hdrcodec.files.sdr import SdrPicture
from hdrcodec.methods.options import EncodeOptions

_SAMPLES_A_CHECKSUM = 1 << 21


@dataclass(frozen=True, kw_only=True)
class KeptBase(RememberedBase):
    picture: Callable[[], SdrPicture]
    tailored: bool = False  # the method made the base for itself, and makes a better one anew than by keeping it
    has_look: bool = True  # a compact base has none
    exposure: float | None = None  # the stops at which the file shows the image, if it says


def remembering(image: HdrImage, kind: type[KeptBase] = KeptBase, **details: Any) -> HdrImage:
    image._remember(kind(checksums=_checksums(image), **details))
    return image


def kept_base_of(image: HdrImage) -> KeptBase | None:
    """None once the pixels have been changed in place."""
    base = image._base
    return base if isinstance(base, KeptBase) and _checksums(image) == base.checksums else None


def picture_to_keep(kept: KeptBase | None, options: EncodeOptions) -> SdrPicture | None:
    """None if the caller names a look, which only a base of our own has."""
    return kept.picture() if kept and not kept.tailored and options.look is None else None


def base_to_follow(image: HdrImage, options: EncodeOptions) -> KeptBase | None:
    """The source's base, unless the caller wants another."""
    return kept_base_of(image) if options.keep_base and options.stops is None and options.look != "compact" else None


def stated_exposure(image: HdrImage, options: EncodeOptions) -> float | None:
    """The stops at which the caller or the source wants the image shown, or None if neither says."""
    if options.stops is not None:
        return options.stops
    if image._is_finished:
        return 0.0
    kept = kept_base_of(image) if options.keep_base else None
    return kept.exposure if kept else None


def _checksums(image: HdrImage) -> list[int]:
    return in_parallel(crc, np.array_split(image.pixels, 1 + image.pixels.size // _SAMPLES_A_CHECKSUM))
