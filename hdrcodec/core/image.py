"""The HDR image that every function takes and returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.primaries import Primaries, conversion, identify
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.metadata.exif import made_upright
from hdrcodec.core.metadata.other import NO_OTHER_METADATA, OtherMetadata
from hdrcodec.core.metadata.xmp import portable


@dataclass(frozen=True, kw_only=True)
class RememberedBase:
    """The 8-bit picture in the file that an image was read from. The methods extend this with the picture itself."""

    checksums: list[int]  # of the image's strips as it was read, because its array can be changed in place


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
    """The pixels are whole numbers on the source's own scale, such as 0 to 4095, and are decoded as such."""
    _base: RememberedBase | None = field(default=None, init=False)
    """Set by the decoder. An image that is derived from this one, or pickled, starts without it."""
    _is_finished: bool = field(default=False, init=False)
    """Its author graded it for a screen, so it is shown at its own brightness."""
    _extras: OtherMetadata = field(default=NO_OTHER_METADATA, init=False)
    _is_rounded: bool = field(default=False, init=False)
    """It was given numbers that float32 does not hold exactly."""
    _padding: tuple[float, float] | None = field(default=None, init=False)
    """Values in this range only fill the frame round a scan, and are no part of it."""
    _bounded_floor: float | None = field(default=None, init=False)
    """Set while an edit only rearranges a bounded file's samples, which then need no bounding again."""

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
    ) -> None:
        array = _numbers(pixels)
        if array.ndim not in (2, 3) or array.size == 0 or array.shape[2:] > (4,):
            raise HdrCodecError(f"pixels must be height x width, with up to 4 channels; their shape is {array.shape}")
        if array.shape[2:] in ((2,), (4,)):
            array, alpha = array[..., :-1], array[..., -1] if alpha is None else alpha
        if array.shape[2:] == (1,):
            array = array[..., 0]
        given_alpha = None if alpha is None else _numbers(alpha)
        fields = {
            "pixels": _floats(array),
            "primaries": identify(primaries),
            "alpha": None if given_alpha is None else _coverage(given_alpha, array.shape[:2]),
            "premultiplied": None if alpha is None else premultiplied,
            "exif": made_upright(exif),
            "xmp": portable(xmp.encode() if isinstance(xmp, str) else xmp),
            "integer": array.dtype.kind != "f" if integer is None else integer,
        }
        self.__dict__.update(
            fields, _is_rounded=is_rounded(array) or (given_alpha is not None and is_rounded(given_alpha))
        )

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.pixels, dtype=dtype, copy=copy)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_base"}

    def __repr__(self) -> str:
        height, width = self.pixels.shape[:2]
        return f"<HdrImage {width}x{height} {'grey' if self.pixels.ndim == 2 else self.primaries}>"

    def _has_transparency(self) -> bool:
        return self.alpha is not None and bool((self.alpha != 1).any())

    def _remember(self, base: RememberedBase) -> None:
        object.__setattr__(self, "_base", base)

    def _mark_finished(self, is_finished: bool = True) -> "HdrImage":
        object.__setattr__(self, "_is_finished", is_finished)
        return self

    def _with_extras(self, extras: OtherMetadata) -> "HdrImage":
        """In place."""
        object.__setattr__(self, "_extras", extras)
        return self

    def _derived(self, **changes: Any) -> "HdrImage":
        """The same picture with other pixels or metadata."""
        image = replace(self, **changes)
        vars(image).update(_is_finished=self._is_finished, _extras=self._extras, _padding=self._padding)
        vars(image).update(_is_rounded=self._is_rounded, _bounded_floor=self._bounded_floor)
        return image

    def _described(self, exif: bytes | None, xmp: bytes | None, extras: OtherMetadata) -> "HdrImage":
        """The same pixels with other metadata. Unlike a derived image, it remembers its base."""
        image = self._derived(exif=exif, xmp=xmp)._with_extras(extras)
        vars(image).update(_base=self._base)
        return image

    def to_primaries(self, primaries: str | Sequence[float]) -> "HdrImage":
        """The same colours in other primaries. Colours outside them get negative channels; nothing is clipped."""
        target = identify(primaries)
        if self.pixels.ndim == 2 or target == self.primaries:
            return self._derived(primaries=target)
        with np.errstate(over="ignore", invalid="ignore"):
            pixels = self.pixels @ conversion(self.primaries, target).T.astype(np.float32)
        return self._derived(pixels=pixels, primaries=target, integer=False)


def as_image(image: HdrImage | ArrayLike) -> HdrImage:
    return image if isinstance(image, HdrImage) else HdrImage(image)


def _numbers(values: ArrayLike) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise HdrCodecError("pixels must form a rectangular array") from error
    if array.dtype.kind not in "fiub":
        raise HdrCodecError(f"pixels must be an array of real numbers, not {type(values).__name__} of {array.dtype}")
    return array


def is_rounded(array: NDArray[Any]) -> bool:
    """Whether float32 would change it."""
    if np.can_cast(array.dtype, np.float32):
        return False
    if array.dtype.kind != "f" and np.abs(array, dtype=np.float64).max() > 2**24:
        return True
    with np.errstate(over="ignore", invalid="ignore"):
        return any(((part != part.astype(np.float32)) & (part == part)).any() for part in np.array_split(array, 16))


def _floats(array: NDArray[Any]) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):  # what overflows is counted as infinite when it is coded
        return np.require(array, np.float32, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


def _coverage(alpha: NDArray[Any], shape: tuple[int, ...]) -> Floats:
    if alpha.shape != shape:
        raise HdrCodecError(f"alpha has shape {alpha.shape}, but the pixels have {shape}")
    return _floats(alpha / np.iinfo(alpha.dtype).max if alpha.dtype.kind == "u" else alpha)
