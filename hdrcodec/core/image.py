"""The HDR image that every function takes and returns, and the ways to derive one image from another.

| Change | What is left of its provenance |
| --- | --- |
| none: a copy, a pickle, `to_primaries` to its own | everything |
| `with_metadata` | everything |
| `with_pixels` | all but the base and the error floor, which describe the old values |
| other pixels, in place or by `dataclasses.replace` | all but the base, which its checksums show to be stale |
| `HdrImage(image.pixels)` | nothing |
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.primaries import Primaries, conversion, identify
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.metadata.exif import made_upright, orientation_of
from hdrcodec.core.metadata.xmp import portable
from hdrcodec.core.planes import as_floats, crc
from hdrcodec.core.provenance import OtherMetadata, Provenance, SourceBase
from hdrcodec.core.threads import in_parallel

_SAMPLES_A_CHECKSUM = 1 << 21


@dataclass(frozen=True, eq=False, init=False, repr=False)
class HdrImage:
    """Linear light, upright. 1.0 is SDR white (203 cd/m2), and there is no ceiling."""

    pixels: Floats
    """Height x width x 3, or height x width for grey."""
    primaries: Primaries
    alpha: Floats | None
    """Height x width, from 0 to 1."""
    premultiplied: bool | None
    """Whether the pixels are multiplied by alpha already. With None it is not known, and writing leaves them alone."""
    exif: bytes | None
    """With its "Exif" prefix, and with orientation 1."""
    xmp: bytes | None
    integer: bool
    """The pixels are integer samples on the source's own scale, such as 0 to 4095, and are decoded as such."""
    _provenance: Provenance = field(default_factory=Provenance)

    def __init__(
        self,
        pixels: ArrayLike,
        primaries: str | Sequence[float] = "rec709",
        *,
        alpha: ArrayLike | None = None,
        exif: bytes | None = None,
        xmp: bytes | str | None = None,
        integer: bool | None = None,
        premultiplied: bool | None = None,
        **private: Provenance,
    ) -> None:
        inherited = private.pop("_provenance", None)  # which `dataclasses.replace` passes
        if private:
            raise TypeError(f"HdrImage takes no keyword {min(private)!r}")
        array = _numbers(pixels)
        if array.ndim not in (2, 3) or array.size == 0 or array.shape[2:] > (4,):
            raise HdrCodecError(f"pixels must be height x width, with up to 4 channels; their shape is {array.shape}")
        if array.shape[2:] in ((2,), (4,)):
            array, alpha = array[..., :-1], array[..., -1] if alpha is None else alpha
        if array.shape[2:] == (1,):
            array = array[..., 0]
        given_alpha = None if alpha is None else _numbers(alpha)
        packet = portable(xmp.encode() if isinstance(xmp, str) else xmp)
        if packet and (orientation := orientation_of(exif)) != 1:
            from hdrcodec.core.metadata.regions import upright_regions

            packet = upright_regions(packet, orientation, (array.shape[1], len(array)))
        fields = {
            "pixels": as_floats(array),
            "primaries": identify(primaries),
            "alpha": None if given_alpha is None else _normalised_alpha(given_alpha, array.shape[:2]),
            "premultiplied": None if alpha is None else premultiplied,
            "exif": made_upright(exif),
            "xmp": packet,
            "integer": array.dtype.kind != "f" if integer is None else integer,
        }
        has_lost_bits = is_rounded(array) or (given_alpha is not None and is_rounded(given_alpha))
        vars(self).update(fields, _provenance=inherited or Provenance(is_rounded=has_lost_bits))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.pixels, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        height, width = self.pixels.shape[:2]
        return f"<HdrImage {width}x{height} {'grey' if self.pixels.ndim == 2 else self.primaries}>"

    def to_primaries(self, primaries: str | Sequence[float]) -> "HdrImage":
        """The same colours in other primaries. Colours outside them get negative channels; nothing is clipped."""
        target = identify(primaries)
        if self.pixels.ndim == 2 or target == self.primaries:
            return replace(self, primaries=target)
        with np.errstate(over="ignore", invalid="ignore"):
            pixels = self.pixels @ conversion(self.primaries, target).T.astype(np.float32)
        return with_pixels(self, pixels=pixels, primaries=target, integer=False)


def as_image(image: HdrImage | ArrayLike) -> HdrImage:
    return image if isinstance(image, HdrImage) else HdrImage(image)


def has_transparency(image: HdrImage) -> bool:
    return image.alpha is not None and bool((image.alpha != 1).any())


def provenance_of(image: HdrImage) -> Provenance:
    return image._provenance


def other_metadata_of(image: HdrImage) -> OtherMetadata:
    return image._provenance.other_metadata


def with_provenance(image: HdrImage, **changes: Any) -> HdrImage:
    """`changes` are fields of `Provenance`. The new image shares the old one's arrays."""
    changed = copy(image)
    vars(changed).update(_provenance=replace(image._provenance, **changes))
    return changed


def with_metadata(image: HdrImage, exif: bytes | None, xmp: bytes | None, other: OtherMetadata) -> HdrImage:
    return with_provenance(replace(image, exif=exif, xmp=xmp), other_metadata=other)


def with_pixels(image: HdrImage, **changes: Any) -> HdrImage:
    """`changes` are arguments of `HdrImage`."""
    return replace(image, **changes, _provenance=replace(image._provenance, base=None, error_floor=None))


def with_source_base(image: HdrImage, base: SourceBase) -> HdrImage:
    return with_provenance(image, base=replace(base, checksums=_checksums(image)))


def source_base_of(image: HdrImage) -> SourceBase | None:
    """None if the image had no base, or if its pixels have since been changed in place."""
    base = image._provenance.base
    return base if base and base.checksums == _checksums(image) else None


def _checksums(image: HdrImage) -> tuple[int, ...]:
    """They cover the shape and the primaries too, since those decide what the values mean."""
    parts = np.array_split(image.pixels, 1 + image.pixels.size // _SAMPLES_A_CHECKSUM)
    layout = repr((image.pixels.shape, image.pixels.ndim == 3 and image.primaries)).encode()
    return crc(layout), *in_parallel(crc, parts)


def _numbers(values: ArrayLike) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise HdrCodecError("pixels must form a rectangular array") from error
    if array.dtype.kind not in "fiub":
        raise HdrCodecError(f"pixels must be an array of real numbers, not {type(values).__name__} of {array.dtype}")
    return array


def is_rounded(array: NDArray[Any]) -> bool:
    """Whether conversion to float32 would change any value."""
    if np.can_cast(array.dtype, np.float32):
        return False
    if array.dtype.kind != "f" and np.abs(array, dtype=np.float64).max() > 2**24:
        return True
    with np.errstate(over="ignore", invalid="ignore"):
        return any(((part != part.astype(np.float32)) & (part == part)).any() for part in np.array_split(array, 16))


def _normalised_alpha(alpha: NDArray[Any], shape: tuple[int, ...]) -> Floats:
    if alpha.shape != shape:
        raise HdrCodecError(f"alpha has shape {alpha.shape}, but the pixels have {shape}")
    return as_floats(alpha / np.iinfo(alpha.dtype).max if alpha.dtype.kind == "u" else alpha)
