"""Codes a base and its gain map as AV1 or HEVC."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes, Floats, Strips
from hdrcodec.core.colour.cicp import SRGB_TRANSFER, code_of
from hdrcodec.core.colour.icc import read_profile
from hdrcodec.core.colour.logspace import FROM_STORED_YCC
from hdrcodec.core.image import has_transparency
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.metadata.gain_map import StandardGain
from hdrcodec.core.progress import report_progress
from hdrcodec.core.threads import over_strips
from hdrcodec.files.handler import SideData
from hdrcodec.files.heif.boxes import Heif, Property
from hdrcodec.files.heif.coding import CODECS, HeifCoding, level_for
from hdrcodec.files.heif.gain_map import HeifGainMap
from hdrcodec.files.heif.pictures import HeifPicture, HeifRows
from hdrcodec.files.jpeg.quantisation import quality_at_step, visible_step
from hdrcodec.files.samples import with_integer_alpha
from hdrcodec.files.sdr import CodedBase, SdrPicture
from hdrcodec.methods.gainmap.base_first import GainsOverBase
from hdrcodec.methods.gainmap.coding import GainMapCoding
from hdrcodec.methods.gainmap.divided_base import DividedBase
from hdrcodec.methods.gainmap.map_first import UnquantisedMap
from hdrcodec.methods.maps.private_metadata import PrivateMapMetadata

_UNSPECIFIED, _BT601_MATRIX = 2, 6
_STEPS = 3  # of progress: the rendering, and two pictures
_BITS = 10  # of what we render. A given base keeps its 8.
# The libraries' qualities at ours, such that a base looks about as it does in a JPEG.
_LEVELS = {"av1": (15, 21, 35, 53, 68, 76, 85, 91, 95), "hevc": (18, 22, 30, 40, 51, 58, 67, 70, 85)}
_STEP_BEFORE_BASE, _STEP_AFTER_BASE = 1.8, 1.5  # a map's visible step, over the base's


class HeifMapCoding(GainMapCoding[Heif]):
    def map_before_base(self, unquantised: UnquantisedMap) -> Heif:
        report_progress(1, _STEPS)
        quality = self._map_quality(unquantised.sensitivity, _STEP_BEFORE_BASE)
        return self._coded(_rounded_rgb(unquantised.rows, unquantised.shape), quality)

    def divided_base(self, base: DividedBase) -> CodedBase:
        report_progress(2, _STEPS)
        codes = self._with_alpha(_rounded_rgb(base.rows, base.shape))
        heif = self._coded(codes, self.plan.quality, code_of(base.target.primaries), SRGB_TRANSFER)
        return CodedBase(HeifRows(heif, self.plan.limits), heif=heif)

    def given_base(self, picture: SdrPicture) -> CodedBase:
        """libavif applies no map to a base with an ICC profile, so code points stand for one wherever they can."""
        report_progress(1, _STEPS)
        profile, codes = read_profile(picture.icc), self._with_alpha(picture.samples)
        if picture.icc and (profile.curve or code_of(profile.primaries) is None):
            heif = self._coded(codes, self.plan.quality).with_property(Property(b"colr", b"prof" + picture.icc))
        else:
            heif = self._coded(codes, self.plan.quality, code_of(profile.primaries), SRGB_TRANSFER)
        return CodedBase(HeifRows(heif, self.plan.limits), icc=picture.icc, heif=heif)

    def map_after_base(self, gains: GainsOverBase) -> Callable[[GainsOverBase, list[int]], Heif]:
        report_progress(2, _STEPS)
        quality = self._map_quality(gains.sensitivity(), _STEP_AFTER_BASE / gains.scale)
        return lambda each, _: self._coded(_rounded_rgb(each.rows, each.shape), quality)

    def base_codes(self, base: CodedBase) -> Bytes:
        return base.samples.strip(0, base.samples.height)

    def map_codes(self, picture: Heif) -> Bytes | Floats:
        return HeifPicture.primary_of(picture).shown_samples(self.plan.limits).map_codes()

    def side_data(self, picture: Heif, gain: StandardGain, private: PrivateMapMetadata) -> SideData:
        return SideData(gain_map=HeifGainMap(picture, gain, private.payload()))

    def _map_quality(self, sensitivity: Floats, coarseness: float) -> float:
        """The more stops a map spans, the more each of its codes shows, and the finer it must be."""
        per_code = float(np.sqrt(sensitivity[0].mean(dtype=np.float64)))
        return quality_at_step(visible_step(self.plan.quality) * coarseness / max(per_code, 1e-6))

    def _with_alpha(self, codes: NDArray[Any]) -> NDArray[Any]:
        image = self.scene.image
        return with_integer_alpha(codes, image, _bits_of(codes)) if has_transparency(image) else codes

    def _coded(
        self, codes: NDArray[Any], quality: float, primaries: int | None = None, transfer: int = _UNSPECIFIED
    ) -> Heif:
        codec = CODECS[str(self.plan.codec)]
        coding = HeifCoding(
            level=level_for(quality, _LEVELS[str(self.plan.codec)]),
            bits=_bits_of(codes),
            code_points=(primaries or _UNSPECIFIED, transfer, _BT601_MATRIX),
            is_subsampled=self.plan.quality <= codec.subsampled_up_to,
            effort=self.plan.effort,
        )
        return codec.code(codes, coding)


def _bits_of(codes: NDArray[Any]) -> int:
    return 8 if codes.dtype == np.uint8 else _BITS


def _rounded_rgb(strip: Strips, shape: tuple[int, int, int]) -> NDArray[Any]:
    """`strip` gives grey, or Y, Cb and Cr. Grey gets three channels, because imagecodecs codes one only losslessly."""
    top_code, codes = 2**_BITS - 1, np.empty((*shape[:2], 3), np.uint16)
    matrix = FROM_STORED_YCC * np.float32(top_code / 255)
    matrix[:, 3] += 0.5

    def fill(top: int, bottom: int) -> None:
        planes = strip(top, bottom)
        planes = (
            np.pad(planes, [(0, 3 - len(planes)), (0, 0), (0, 0)], constant_values=128) if len(planes) < 3 else planes
        )
        for channel, plane in enumerate(pointwise.mix(planes, matrix)):
            codes[top:bottom, :, channel] = plane.clip(0, top_code, out=plane)

    over_strips(fill, *shape[:2])
    return codes
