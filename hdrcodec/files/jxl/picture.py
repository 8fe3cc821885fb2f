"""The picture in a JPEG XL codestream: its samples, and what they mean."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.cicp import HDR_TRANSFERS
from hdrcodec.core.colour.icc import IccProfile
from hdrcodec.core.colour.icc_lookup import exact_profile
from hdrcodec.core.colour.primaries import conversion
from hdrcodec.core.colour.transfer import SDR_WHITE_NITS
from hdrcodec.core.errors import HdrCodecError, warn, wrapping_errors
from hdrcodec.core.frozen import frozen
from hdrcodec.core.limits import Limits
from hdrcodec.core.metadata.exif import upright_size
from hdrcodec.core.threads import over_strips, thread_count
from hdrcodec.files.colour_encoding import Tags, icc_tags
from hdrcodec.files.jxl.bits import BitReader
from hdrcodec.files.jxl.boxes import WHAT
from hdrcodec.files.jxl.header import BLACK, MOSAIC, USUAL_NITS, JxlHeader, read_header
from hdrcodec.files.jxl.profile import read_icc
from hdrcodec.files.jxl.relabelling import as_linear_floats

_UNREADABLE_CHANNELS = {BLACK: "is CMYK", MOSAIC: "holds a sensor's mosaic"}


@frozen
class JxlSamples:
    """Upright."""

    colour: NDArray[Any]  # height x width x channels
    alpha: NDArray[Any] | None
    bits: int | None  # None for floats

    @property
    def top(self) -> np.float32:
        return np.float32(2.0**self.bits - 1 if self.bits else 1)


@frozen
class JxlPicture:
    codestream: bytes
    header: JxlHeader
    icc: bytes | None
    frames_start: int  # in bytes

    @property
    def size(self) -> tuple[int, int]:
        return upright_size(self.header.width, self.header.height, self.header.orientation)

    @cached_property
    def tags(self) -> Tags:
        tags = self.header.tags or icc_tags(self.icc)
        is_absolute = tags.transfer in HDR_TRANSFERS
        if self._decodes_to_light and self._curve is None:
            if is_absolute:
                warn(f"{WHAT}'s encoder did not know its profile for HDR, so it holds what an SDR screen would show")
            tags, is_absolute = Tags("linear", "rec709"), False
        # Files that say nothing of their brightness have the usual target. PQ and HLG have scales of their own.
        is_stated = self.header.intensity_target != USUAL_NITS and not is_absolute
        peak = self.header.intensity_target / SDR_WHITE_NITS if is_stated else 1.0
        return replace(tags, premultiplied=self.header.premultiplied, peak=peak)

    def samples(self, limits: Limits) -> JxlSamples:
        import imagecodecs

        (width, height), header = self.size, self.header
        limits.check(width, height)
        data = as_linear_floats(self.codestream, header, self.frames_start) if self._decodes_to_light else None
        with wrapping_errors(f"{WHAT} is damaged or truncated"):
            array = imagecodecs.jpegxl_decode(data or self.codestream, 0, numthreads=thread_count())
            if header.channels == 1 and header.extra_channels and not header.has_alpha:
                array = array[0]  # it comes as planes
            array = array.reshape(height, width, header.channels + header.has_alpha)
        colour, alpha = array[..., : header.channels], array[..., -1] if header.has_alpha else None
        if self._decodes_to_light and self._curve:
            _return_to_signal(colour, self._curve)
        return JxlSamples(colour, alpha, None if array.dtype.kind == "f" else header.bits)

    @property
    def _decodes_to_light(self) -> bool:
        """libjxl leaves it to its caller to take a lossy picture back to the colour space of its ICC profile."""
        return self.header.is_xyb and self.icc is not None

    @cached_property
    def _curve(self) -> IccProfile | None:
        """The matrix and curve by which the encoder got that light, if the profile is so simple."""
        with suppress(HdrCodecError):
            if self.icc and isinstance(profile := exact_profile(self.icc), IccProfile):
                return profile
        return None


def _return_to_signal(light: Floats, profile: IccProfile) -> None:
    """In place, from Rec.709. The samples are then as a lossless file's, but are not clipped to the profile's gamut."""
    matrix = np.eye(1) if light.shape[2] == 1 else conversion("rec709", profile.primaries)

    def fill(top: int, bottom: int) -> None:
        with np.errstate(all="ignore"):
            rows = np.einsum("...c,rc->...r", light[top:bottom], matrix)
            light[top:bottom] = rows if profile.is_linear else profile.signal(rows)

    over_strips(fill, *light.shape[:2])


def parse_picture(codestream: bytes) -> JxlPicture:
    header = read_header(reader := BitReader(codestream))
    for kind in _UNREADABLE_CHANNELS.keys() & header.extra_channels:
        raise HdrCodecError(f"{WHAT} {_UNREADABLE_CHANNELS[kind]}; hdrcodec reads only grey and RGB pictures")
    icc = None if header.tags else read_icc(reader)
    return JxlPicture(codestream, header, icc, -(-reader.position // 8))
