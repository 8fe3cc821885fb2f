"""Crop, resize, rotate and flip, done alike to an HDR image and to its base."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.checks import check_choice, check_range, check_whole
from hdrcodec.core.errors import HdrCodecError, OptionError
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import Limits
from hdrcodec.core.metadata.exif import for_new_picture
from hdrcodec.core.repair import finite_pixels
from hdrcodec.core.threads import in_parallel
from hdrcodec.files.sdr import SdrPicture

_LARGEST = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """The steps happen in this order."""

    crop: tuple[int, int, int, int] | None = None  # width, height, left, top
    resize: tuple[int, int] | None = None  # width, height
    rotate: float = 0  # degrees clockwise
    flip: str | None = None

    def __post_init__(self) -> None:
        for name, values, parts in (
            ("crop", self.crop, ("width", "height", "x", "y")),
            ("resize", self.resize, ("width", "height")),
        ):
            if values is not None and len(values) != len(parts):
                raise OptionError(f"{name} must be ({', '.join(parts)})")
            for part, value in zip(parts, values or (), strict=False):
                check_whole(f"{name} {part}", value, int(part in ("width", "height")), _LARGEST)
        check_range("rotate", self.rotate, -360, 360)
        if self.flip is not None:
            check_choice("flip", self.flip, ("h", "v"))

    def of_image(self, image: HdrImage, limits: Limits) -> HdrImage:
        if self.resize:
            limits.check(*self.resize)
        resampled = bool(self.resize or self.rotate % 90)
        pixels = self._apply(finite_pixels(image.pixels) if resampled else np.atleast_3d(image.pixels))
        alpha = None if image.alpha is None else self._apply(image.alpha[..., None])[..., 0]
        exif = for_new_picture(image.exif, pixels.shape[1], len(pixels))
        return image._derived(pixels=np.rint(pixels) if image.integer else pixels, alpha=alpha, exif=exif)

    def of_base(self, base: SdrPicture) -> SdrPicture:
        codes = self._apply(base.upright_codes())
        return SdrPicture(
            np.ascontiguousarray(codes if codes.dtype == np.uint8 else np.rint(codes), np.uint8), base.icc
        )

    def _apply(self, pixels: NDArray[Any]) -> NDArray[Any]:
        if self.crop:
            width, height, left, top = self.crop
            if left + width > pixels.shape[1] or top + height > len(pixels):
                raise HdrCodecError(
                    f"the crop {width}x{height}+{left}+{top} leaves the {pixels.shape[1]}x{len(pixels)} picture"
                )
            pixels = pixels[top : top + height, left : left + width]
        quarters = round(self.rotate / 90)
        if self.resize or self.rotate != 90 * quarters:
            channels = list(np.moveaxis(pixels, 2, 0))
            pixels = np.dstack(in_parallel(lambda plane: self._resampled(plane, self.rotate - 90 * quarters), channels))
        pixels = np.rot90(pixels, -quarters)
        return np.flip(pixels, "vh".index(self.flip)) if self.flip else pixels

    def _resampled(self, plane: NDArray[Any], degrees: float) -> NDArray[Any]:
        """Only filters without negative lobes will do: a sun would ring them into black halos."""
        from PIL import Image

        picture = Image.fromarray(np.ascontiguousarray(plane, np.float32))
        if self.resize:
            shrinking = self.resize[0] <= picture.width and self.resize[1] <= picture.height
            picture = picture.resize(self.resize, Image.Resampling.HAMMING if shrinking else Image.Resampling.BILINEAR)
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
