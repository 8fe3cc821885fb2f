"""Crop, resize, rotate and flip, done alike to an HDR image and to its base."""

import math
import re
from collections.abc import Sized
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.colour.icc import SRGB
from hdrcodec.core.errors import HdrCodecError, OptionError, check_choice, check_range, check_whole
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import (
    HdrImage,
    other_metadata_of,
    source_base_of,
    with_metadata,
    with_pixels,
    with_provenance,
    with_source_base,
)
from hdrcodec.core.limits import Limits
from hdrcodec.core.metadata.embedded import without_embedded_data
from hdrcodec.core.metadata.exif import for_new_picture, upright_size
from hdrcodec.core.metadata.regions import Reframing, reframed
from hdrcodec.core.planes import finite_pixels
from hdrcodec.core.provenance import OtherMetadata, UnsupportedMetadata
from hdrcodec.core.resizing import Box, Region, resized, resized_light, srgb_codes
from hdrcodec.core.threads import in_parallel
from hdrcodec.files.exr.attributes import OF_THE_FRAMING
from hdrcodec.files.handler import Opened
from hdrcodec.files.sdr import SdrPicture, source_picture

Size: TypeAlias = tuple[int | None, int | None] | str
"""A width and a height, either of which may be None; or text such as "800x600", "800x", "x600" or "50%"."""
_LARGEST = 2**31 - 1


@frozen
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


@frozen(kw_only=True)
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

    def of_opened(self, opened: Opened, limits: Limits) -> HdrImage:
        """Decodes only as much as the result needs."""
        full_size = opened.info.width, opened.info.height
        size = self._new_size(*(self.crop or full_size)[:2])
        if opened.decode_resized and size and (part := opened.decode_resized(Region(self._box(*full_size), size))):
            image = with_source_base(part.image, replace(part.base, codes=part.read_codes()))
            return self._edited(image, (0, 0, *size), None, full_size)
        return self.of_image(opened.decode(), limits)

    def of_image(self, image: HdrImage, limits: Limits) -> HdrImage:
        """The source base, if there is one, goes through the same steps."""
        height, width = image.pixels.shape[:2]
        size = self._new_size(*(self.crop or (width, height))[:2])
        if size is None and not self._reframes:
            return image
        limits.check(*size or (width, height))
        return self._edited(image, self._box(width, height), size, (width, height))

    def of_base(self, base: SdrPicture) -> SdrPicture:
        width, height = upright_size(base.samples.shape[1], len(base.samples), base.orientation)
        size = self._new_size(*(self.crop or (width, height))[:2])
        return self._edited_base(base, self._box(width, height), size) if size or self._reframes else base

    def resamples(self, width: int, height: int) -> bool:
        return bool(self._new_size(*(self.crop or (width, height))[:2]) or self.rotate % 90)

    @property
    def _reframes(self) -> bool:
        return bool(self.crop or self.rotate % 360 or self.flip)

    def _edited(self, image: HdrImage, box: Box, size: tuple[int, int] | None, full_size: tuple[int, int]) -> HdrImage:
        is_resampled = bool(size or self.rotate % 90)
        pixels = finite_pixels(image.pixels) if is_resampled else np.atleast_3d(image.pixels)
        alpha = None if image.alpha is None else self._apply(image.alpha[..., None], box, size)
        if is_resampled and image.alpha is not None and alpha is not None and image.premultiplied is False:
            # Premultiply, or the colour of transparent pixels would bleed into their neighbours.
            pixels = self._apply(pixels * image.alpha[..., None], box, size) / np.where(alpha > 0, alpha, np.float32(1))
        else:
            pixels = self._apply(pixels, box, size)
        packet, lost = reframed(image.xmp, self._reframing(full_size, (pixels.shape[1], len(pixels))))
        edited = with_pixels(
            image,
            xmp=packet,
            pixels=np.rint(pixels) if image.integer else pixels,
            alpha=None if alpha is None else alpha[..., 0],
            exif=for_new_picture(image.exif, pixels.shape[1], len(pixels)),
        )
        edited = with_provenance(edited, other_metadata=self._valid_metadata(other_metadata_of(image), lost))
        # Embedded data may show what was cropped away, and would outweigh a small copy.
        if self.crop or 2 * pixels.shape[0] * pixels.shape[1] <= full_size[0] * full_size[1]:
            edited = with_metadata(edited, *without_embedded_data(edited.exif, edited.xmp, other_metadata_of(edited)))
        if (base := source_base_of(image)) is None:
            return edited
        picture = self._edited_base(source_picture(base), box, size)
        moved = replace(base, file=b"", codes=picture.samples, icc=picture.icc, reusable_in=None)
        return with_source_base(edited, moved)

    def _edited_base(self, base: SdrPicture, box: Box, size: tuple[int, int] | None) -> SdrPicture:
        codes = base.upright_codes()
        if size or self.rotate % 90:
            light = resized_light(codes, Region(box, size)) if size else SRGB.light_table[_cropped(codes, box)]
            codes = srgb_codes(self._turned(light))
        else:
            codes = np.ascontiguousarray(self._apply(codes, box, None))
        return SdrPicture(codes, base.icc, name=base.name)

    def _box(self, width: int, height: int) -> Box:
        across, down, left, top = self.crop or (width, height, 0, 0)
        if left + across > width or top + down > height:
            raise HdrCodecError(f"the crop {across}x{down}+{left}+{top} leaves the {width}x{height} picture")
        return left, top, left + across, top + down

    def _new_size(self, width: int, height: int) -> tuple[int, int] | None:
        """The size after `resize` or `fit`, or None if it does not change."""
        size = width, height
        if self.resize is not None:
            size = _WantedSize.of("resize", self.resize).resized(width, height)
        elif self.fit is not None:
            box = _WantedSize.of("fit", self.fit)
            size = (_WantedSize(box.height, box.width) if round(self.rotate / 90) % 2 else box).fitted(width, height)
        return None if size == (width, height) else size

    def _reframing(self, old_size: tuple[int, int], new_size: tuple[int, int]) -> Reframing:
        left, top, right, bottom = self._box(*old_size)
        cropped = right - left, bottom - top
        scale = np.divide(self._new_size(*map(int, cropped)) or cropped, cropped)
        # Cropping, resizing and rotating all keep the crop's centre at the centre.
        centre = np.array([left + right, top + bottom]) / 2
        cos, sin = math.cos(math.radians(self.rotate)), math.sin(math.radians(self.rotate))
        mirror = np.array([-1 if self.flip == "h" else 1, -1 if self.flip == "v" else 1])
        linear = (mirror / np.array(new_size))[:, None] * np.array([[cos, -sin], [sin, cos]]) * scale
        matrix = np.vstack([np.column_stack([linear * old_size, 0.5 - linear @ centre]), [0, 0, 1]])
        return Reframing(matrix.round(12), old_size, new_size)

    def _valid_metadata(self, other: OtherMetadata, lost: list[str]) -> OtherMetadata:
        names = OF_THE_FRAMING if self.rotate % 180 else OF_THE_FRAMING - {"pixelAspectRatio"}
        stale = [each for each in other.attributes if self._reframes and each.name in names]
        lost = lost + [f"the EXR attribute {each.name}" for each in stale]
        unsupported = [*other.unsupported, *map(UnsupportedMetadata, lost)]
        # The video would show what was cropped away, and would outweigh a thumbnail.
        if other.video and (self.crop or self.fit):
            other = replace(other, video=None)
            unsupported.append(UnsupportedMetadata("the motion photo's video"))
        attributes = tuple(each for each in other.attributes if each not in stale)
        resolution = other.resolution and (other.resolution[::-1] if round(self.rotate / 90) % 2 else other.resolution)
        return replace(other, attributes=attributes, resolution=resolution, unsupported=tuple(unsupported))

    def _apply(self, pixels: NDArray[Any], box: Box, size: tuple[int, int] | None) -> NDArray[Any]:
        return self._turned(resized(pixels, Region(box, size)) if size else _cropped(pixels, box))

    def _turned(self, pixels: NDArray[Any]) -> NDArray[Any]:
        quarters = round(self.rotate / 90)
        if slant := self.rotate - 90 * quarters:
            pixels = np.dstack(in_parallel(lambda plane: _slanted(plane, slant), list(np.moveaxis(pixels, 2, 0))))
        pixels = np.rot90(pixels, -quarters)
        return np.flip(pixels, "vh".index(self.flip)) if self.flip else pixels


def _scaled(width: int, height: int, factor: float) -> tuple[int, int]:
    return max(int(width * factor + 0.5), 1), max(int(height * factor + 0.5), 1)


def _cropped(pixels: NDArray[Any], box: Box) -> NDArray[Any]:
    left, top, right, bottom = map(int, box)
    return pixels[top:bottom, left:right]


def _slanted(plane: NDArray[Any], degrees: float) -> NDArray[Any]:
    """A filter with negative lobes would ring into black halos around a very bright pixel."""
    from PIL import Image

    picture = Image.fromarray(np.ascontiguousarray(plane, np.float32))
    # The largest upright rectangle of the same shape that has no empty corners.
    angle, aspect = math.radians(abs(degrees)), max(picture.size) / min(picture.size)
    left, top = (
        min(math.ceil(side * (1 - 1 / (math.cos(angle) + aspect * math.sin(angle))) / 2), (side - 1) // 2)
        for side in picture.size
    )
    turned = np.asarray(picture.rotate(-degrees, Image.Resampling.BILINEAR))
    return turned[top : picture.height - top, left : picture.width - left]
