"""The 8-bit picture that viewers show: as a caller supplies it, and as it is coded in a file."""

from __future__ import annotations

import io
from dataclasses import field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hdrcodec.core import storage
from hdrcodec.core.arrays import Bytes, FineCodes, Floats
from hdrcodec.core.colour.icc import IccProfile, adobe_profile, power_curve, read_profile, write_profile
from hdrcodec.core.colour.logspace import FROM_STORED_YCC
from hdrcodec.core.colour.primaries import identify
from hdrcodec.core.errors import HdrCodecError, error_context, warn, wrapping_errors
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.limits import NO_LIMITS, Limits
from hdrcodec.core.metadata.exif import orientation_of, upright
from hdrcodec.core.metadata.exif_values import says_adobe_rgb
from hdrcodec.core.planes import round_to_codes
from hdrcodec.core.provenance import SourceBase
from hdrcodec.core.rows import CodeRows
from hdrcodec.files.jpeg.appended import read_appended
from hdrcodec.files.jpeg.metadata import exif_of, icc_of, with_implied_profile, with_profile
from hdrcodec.files.jpeg.reader import read_samples
from hdrcodec.files.jpeg.segments import Jpeg, parse_jpeg
from hdrcodec.files.jpeg.smoothing import NO_SMOOTHING, Smoothing
from hdrcodec.files.profile_tag import without_tag
from hdrcodec.files.signatures import ICC_TAG, JPEG_MAGIC, PNG_MAGIC

if TYPE_CHECKING:
    from hdrcodec.files.heif.boxes import Heif

_USUAL_GAMMA = 1 / 2.2  # which PNG files give for sRGB


@frozen
class SdrPicture:
    samples: Bytes  # height x width x channels, as stored
    icc: bytes | None = None
    jpeg: Jpeg | None = None
    name: str | None = None

    @property
    def ycbcr(self) -> bool:
        return self.jpeg is not None and self.jpeg.is_ycbcr

    @property
    def orientation(self) -> int:
        return orientation_of(exif_of(self.jpeg)) if self.jpeg else 1

    def upright_codes(self) -> Bytes:
        return np.ascontiguousarray(upright(self.codes(), self.orientation))

    def codes(self) -> Bytes:
        """Grey or RGB, as stored."""
        codes = self.samples
        if self.ycbcr:
            codes = round_to_codes(
                lambda top, bottom: pointwise.mix(pointwise.unpack(self.samples[top:bottom]), FROM_STORED_YCC),
                codes.shape,
            )
        return codes


@frozen
class CodedBase:
    """A base as it goes into its container, or comes out of it."""

    samples: CodeRows  # exactly what a reader decodes, in the stored orientation
    jpeg: Jpeg | None = None  # None in any other container
    icc: bytes | None = None
    heif: Heif | None = field(default=None, kw_only=True)  # in AVIF and HEIC
    fine_samples: FineCodes | None = field(default=None, kw_only=True)  # a JPEG's in 12 bits, if they were asked for
    smoothing: Smoothing = NO_SMOOTHING
    quality: float | None = None  # set if the encoder chose its own in place of the plan's

    @property
    def ycbcr(self) -> bool:
        return self.jpeg is not None and self.jpeg.is_ycbcr


def source_picture(base: SourceBase) -> SdrPicture:
    """A JPEG brings its orientation along, and other pictures are upright."""
    if base.codes is not None:
        return SdrPicture(base.codes, base.icc)
    if base.file.startswith(JPEG_MAGIC):
        return from_jpeg(with_implied_profile(parse_jpeg(base.file)), NO_LIMITS)
    from hdrcodec.files.tiff.pages import parse_tiff

    tiff = parse_tiff(base.file)
    return SdrPicture(upright(tiff.samples(NO_LIMITS)[0], tiff.orientation), tiff.blob(ICC_TAG))


def load_sdr(source: Any, limits: Limits) -> SdrPicture:
    """From a path, bytes, a binary file, a uint8 array or a Pillow image."""
    if isinstance(source, SdrPicture):
        return source
    if isinstance(source, np.ndarray):
        return SdrPicture(_checked(source))
    if hasattr(source, "getbands"):
        return _from_pillow(source, None)
    name = storage.name_of(source)
    with error_context(name):
        data = storage.load(source)
        if data.startswith(JPEG_MAGIC):
            jpeg = parse_jpeg(data)
            if read_appended(data, jpeg)[0]:
                warn("the SDR picture is a motion photo, whose video was left out")
            return from_jpeg(with_implied_profile(jpeg), limits, name)
        from PIL import PngImagePlugin, TiffImagePlugin

        with wrapping_errors("the SDR picture is damaged, or is not a JPEG, PNG or TIFF"):
            # Not `Image.open`, whose size limit is not ours.
            reader = PngImagePlugin.PngImageFile if data.startswith(PNG_MAGIC) else TiffImagePlugin.TiffImageFile
            picture = reader(io.BytesIO(data))
            limits.check(*picture.size)
            return _from_pillow(picture, name)


def from_jpeg(jpeg: Jpeg, limits: Limits, name: str | None = None) -> SdrPicture:
    return SdrPicture(read_samples(jpeg, limits), icc_of(jpeg), jpeg, name)


def _from_pillow(picture: Any, name: str | None) -> SdrPicture:
    from PIL import ImageOps

    icc = picture.info.get("icc_profile") or _implied_profile(picture)
    picture = ImageOps.exif_transpose(picture)
    if picture.mode.startswith("I;16"):
        return SdrPicture(_checked(np.rint(np.asarray(picture) / 257).astype(np.uint8)), icc, name=name)
    if picture.mode in ("F", "I", "CMYK", "LAB"):
        raise HdrCodecError(f"the SDR picture must be grey or RGB, of 8 or 16 bits; its mode is {picture.mode}")
    grey = picture.mode in ("1", "L", "LA")
    return SdrPicture(_checked(np.asarray(picture.convert("LA" if grey else "RGBA"))), icc, name=name)


def _implied_profile(picture: Any) -> bytes | None:
    """An ICC profile for a picture that states its colour space by EXIF or by PNG chunks."""
    if picture.mode in ("1", "L", "LA") or picture.mode.startswith("I") or "srgb" in picture.info:
        return None
    if says_adobe_rgb(picture.info.get("exif")):
        return adobe_profile()
    corners, gamma = picture.info.get("chromaticity"), picture.info.get("gamma") or _USUAL_GAMMA
    primaries = identify(np.roll(corners, -2)) if corners else "rec709"
    table = () if abs(gamma - _USUAL_GAMMA) < 0.01 else power_curve(1 / gamma).curve
    return write_profile(primaries, trc=table) if table or primaries != "rec709" else None


def in_colour(picture: SdrPicture) -> SdrPicture:
    """Some readers apply a gain map only to a base of three components."""
    if picture.samples.shape[2] == 3:
        return picture
    if picture.jpeg:
        warn("the SDR picture is a grey JPEG, which is kept as it is; some readers apply a gain map only to RGB")
        return picture
    icc = picture.icc and write_profile("rec709", trc=read_profile(picture.icc).curve)
    return SdrPicture(picture.samples.repeat(3, axis=2), icc, name=picture.name)


def untagged(picture: SdrPicture) -> SdrPicture:
    """Without our tag in its profile."""
    if picture.icc is None or (icc := without_tag(picture.icc)) == picture.icc:
        return picture
    return replace(picture, icc=icc, jpeg=picture.jpeg and with_profile(picture.jpeg, icc))


def _checked(array: Any) -> Bytes:
    if array.dtype != np.uint8 or array.ndim not in (2, 3) or array.size == 0 or array.shape[2:] > (4,):
        raise HdrCodecError(f"an SDR array must be uint8, grey or RGB; this is {array.dtype} of shape {array.shape}")
    array = np.atleast_3d(array)
    return np.ascontiguousarray(array[..., : 1 if array.shape[2] < 3 else 3])


def shown_light(samples: Bytes, ycbcr: bool, profile: IccProfile) -> Floats:
    """Planes of the light that a viewer shows for these samples, in the profile's primaries."""
    codes = pointwise.unpack(samples)
    codes = pointwise.mix(codes, FROM_STORED_YCC) if ycbcr and len(codes) == 3 else codes
    return pointwise.look_up(codes, profile.light_table, 0, 255)
