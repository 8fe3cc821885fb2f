"""Crop, resize, rotate and flip, done alike to an HDR image and to its base."""

import math
import re
from collections.abc import Sized
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.colour.icc import SRGB
from hdrcodec.core.colour.transfer import linear_to_srgb
from hdrcodec.core.errors import HdrCodecError, OptionError, check_choice, check_range, check_whole
from hdrcodec.core.image import (
    HdrImage,
    other_metadata_of,
    source_base_of,
    with_pixels,
    with_provenance,
    with_source_base,
)
from hdrcodec.core.kernels.pointwise import look_up
from hdrcodec.core.limits import Limits
from hdrcodec.core.metadata.exif import for_new_picture
from hdrcodec.core.planes import finite_pixels
from hdrcodec.core.provenance import OtherMetadata, UnsupportedMetadata
from hdrcodec.core.threads import in_parallel
from hdrcodec.files.exr.attributes import OF_THE_FRAMING
from hdrcodec.files.sdr import SdrPicture, source_picture

Size: TypeAlias = tuple[int | None, int | None] | str
"""A width and a height, either of which may be None; or text such as "800x600", "800x", "x600" or "50%"."""
_LARGEST = 2**31 - 1
_CODES = (255 * linear_to_srgb(np.linspace(0, 1, 16385))).astype(np.float32)


@dataclass(frozen=True)
class _WantedSize:
    width: int | None = None
    height: int | None = None
    factor: float | None = None

    @classmethod
    def of(cls, name: str, size: Size) -> "_WantedSize":
        if isinstance(size, str):
            if name == "resize" and (found := re.fullmatch(r"(\d{1,6}(?:\.\d*)?|\.\d+)%", size)):
                check_range("resize's percentage", float(found[1]), 1e-3, 1e5)
                return cls(factor=float(found[1]) / 100)
            if not (found := re.fullmatch(r"(\d{1,9})?[xX](\d{1,9})?", size)):
                forms = "WxH, Wx, xH or a percentage" if name == "resize" else "WxH, Wx or xH"
                raise OptionError(f"{name} must be {forms}, not {size!r}")
            size = int(found[1]) if found[1] else None, int(found[2]) if found[2] else None
        if not isinstance(size, Sized) or len(size) != 2 or all(side is None for side in size):
            raise OptionError(f"{name} must be (width, height)")
        for part, side in zip(("width", "height"), size, strict=True):
            check_whole(f"{name} {part}", 1 if side is None else side, 1, _LARGEST)
        return cls(*size)

    def resized(self, width: int, height: int) -> tuple[int, int]:
        """A side that is not given follows the other."""
        if self.width and self.height:
            return self.width, self.height
        return _scaled(width, height, self.factor or self._fitting_factor(width, height))

    def fitted(self, width: int, height: int) -> tuple[int, int]:
        """The same shape inside this box, and never larger than it was."""
        return _scaled(width, height, min(self._fitting_factor(width, height), 1))

    def _fitting_factor(self, width: int, height: int) -> float:
        return min(most / side for most, side in ((self.width, width), (self.height, height)) if most)


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """The steps happen in this order."""

    crop: tuple[int, int, int, int] | None = None  # width, height, left, top
    resize: Size | None = None
    fit: Size | None = None  # the box that the final picture is to fit in
    rotate: float = 0  # degrees clockwise
    flip: str | None = None

    def __post_init__(self) -> None:
        if self.crop is not None and len(self.crop) != 4:
            raise OptionError("crop must be (width, height, x, y)")
        for part, value in zip(("width", "height", "x", "y"), self.crop or (), strict=False):
            check_whole(f"crop {part}", value, int(part in ("width", "height")), _LARGEST)
        if self.resize is not None and self.fit is not None:
            raise OptionError("give resize or fit, not both")
        check_range("rotate", self.rotate, -360, 360)
        if self.flip is not None:
            check_choice("flip", self.flip, ("h", "v"))
        self._new_size(1, 1)

    def of_image(self, image: HdrImage, limits: Limits) -> HdrImage:
        """The source base, if there is one, goes through the same steps."""
        height, width = image.pixels.shape[:2]
        size = self._new_size(*(self.crop or (width, height))[:2])
        if size is None and not (self.crop or self.rotate % 360 or self.flip):
            return image
        limits.check(*size or (width, height))
        is_resampled = self.resamples(width, height)
        pixels = finite_pixels(image.pixels) if is_resampled else np.atleast_3d(image.pixels)
        alpha = None if image.alpha is None else self._apply(image.alpha[..., None])
        if is_resampled and image.alpha is not None and alpha is not None and image.premultiplied is False:
            # Premultiply, or the colour of transparent pixels would bleed into their neighbours.
            pixels = self._apply(pixels * image.alpha[..., None]) / np.where(alpha > 0, alpha, np.float32(1))
        else:
            pixels = self._apply(pixels)
        edited = with_pixels(
            image,
            pixels=np.rint(pixels) if image.integer else pixels,
            alpha=None if alpha is None else alpha[..., 0],
            exif=for_new_picture(image.exif, pixels.shape[1], len(pixels)),
        )
        edited = with_provenance(edited, other_metadata=self._valid_metadata(other_metadata_of(image)))
        if (base := source_base_of(image)) is None:
            return edited
        picture = self.of_base(source_picture(base))
        moved = replace(base, file=b"", codes=picture.samples, icc=picture.icc, has_reusable_map=False)
        return with_source_base(edited, moved)

    def resamples(self, width: int, height: int) -> bool:
        return bool(self._new_size(*(self.crop or (width, height))[:2]) or self.rotate % 90)

    def of_base(self, base: SdrPicture) -> SdrPicture:
        codes = base.upright_codes()
        if self.resamples(codes.shape[1], len(codes)):
            # Averaging codes instead of light would darken fine detail, and put a dark halo round highlights.
            light = np.ascontiguousarray(self._apply(SRGB.light_table[codes]))
            codes = np.rint(look_up(light, _CODES, 0, 1)).astype(np.uint8)
        elif self.crop or self.rotate % 360 or self.flip:
            codes = np.ascontiguousarray(self._apply(codes))
        else:
            return base
        return SdrPicture(codes, base.icc, name=base.name)

    def _new_size(self, width: int, height: int) -> tuple[int, int] | None:
        """The size after `resize` or `fit`, or None if it does not change."""
        size = width, height
        if self.resize is not None:
            size = _WantedSize.of("resize", self.resize).resized(width, height)
        elif self.fit is not None:
            box = _WantedSize.of("fit", self.fit)
            size = (_WantedSize(box.height, box.width) if round(self.rotate / 90) % 2 else box).fitted(width, height)
        return None if size == (width, height) else size

    def _valid_metadata(self, other: OtherMetadata) -> OtherMetadata:
        is_reframed = bool(self.crop or self.rotate % 360 or self.flip)
        names = OF_THE_FRAMING if self.rotate % 180 else OF_THE_FRAMING - {"pixelAspectRatio"}
        stale = [each for each in other.attributes if is_reframed and each.name in names]
        unsupported = [*other.unsupported, *(UnsupportedMetadata(f"the EXR attribute {each.name}") for each in stale)]
        # The video would show what was cropped away, and would outweigh a thumbnail.
        if other.video and (self.crop or self.fit):
            other = replace(other, video=None)
            unsupported.append(UnsupportedMetadata("the motion photo's video"))
        attributes = tuple(each for each in other.attributes if each not in stale)
        return replace(other, attributes=attributes, unsupported=tuple(unsupported))

    def _apply(self, pixels: NDArray[Any]) -> NDArray[Any]:
        if self.crop:
            width, height, left, top = self.crop
            if left + width > pixels.shape[1] or top + height > len(pixels):
                raise HdrCodecError(
                    f"the crop {width}x{height}+{left}+{top} leaves the {pixels.shape[1]}x{len(pixels)} picture"
                )
            pixels = pixels[top : top + height, left : left + width]
        quarters, size = round(self.rotate / 90), self._new_size(pixels.shape[1], len(pixels))
        if size or self.rotate != 90 * quarters:
            channels = list(np.moveaxis(pixels, 2, 0))
            slant = self.rotate - 90 * quarters
            pixels = np.dstack(in_parallel(lambda plane: _resampled(plane, size, slant), channels))
        pixels = np.rot90(pixels, -quarters)
        return np.flip(pixels, "vh".index(self.flip)) if self.flip else pixels


def _scaled(width: int, height: int, factor: float) -> tuple[int, int]:
    return max(int(width * factor + 0.5), 1), max(int(height * factor + 0.5), 1)


def _resampled(plane: NDArray[Any], size: tuple[int, int] | None, degrees: float) -> NDArray[Any]:
    """The filters have no negative lobes, which would ring into black halos around a very bright pixel."""
    from PIL import Image

    picture = Image.fromarray(np.ascontiguousarray(plane, np.float32))
    if size:
        shrinking = size[0] <= picture.width and size[1] <= picture.height
        picture = picture.resize(size, Image.Resampling.HAMMING if shrinking else Image.Resampling.BILINEAR)
    if not degrees:
        return np.asarray(picture)
    # The largest upright rectangle of the same shape that has no empty corners.
    angle, aspect = math.radians(abs(degrees)), max(picture.size) / min(picture.size)
    left, top = (
        min(math.ceil(side * (1 - 1 / (math.cos(angle) + aspect * math.sin(angle))) / 2), (side - 1) // 2)
        for side in picture.size
    )
    turned = np.asarray(picture.rotate(-degrees, Image.Resampling.BILINEAR))
    return turned[top : picture.height - top, left : picture.width - left]
