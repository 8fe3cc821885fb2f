"""Codes a base and its gain map as two JPEGs."""

from collections.abc import Callable
from dataclasses import replace

from hdrcodec.core.arrays import Bytes
from hdrcodec.core.colour.icc import write_profile
from hdrcodec.core.colour.primaries import Primaries
from hdrcodec.core.metadata.gain_map import StandardGain
from hdrcodec.files.handler import SideData
from hdrcodec.files.jpeg.gain_map import GainMap
from hdrcodec.files.jpeg.metadata import icc_of, icc_segments
from hdrcodec.files.jpeg.quantisation import flat_quantisation, visible_step
from hdrcodec.files.jpeg.reader import DecodedBands, is_420, read_rgb, read_rgb_with_repeated_chroma
from hdrcodec.files.jpeg.segments import Jpeg
from hdrcodec.files.jpeg.writer import JpegCoder, write_colour_jpeg, write_jpeg
from hdrcodec.files.sdr import CodedBase, SdrPicture
from hdrcodec.methods.base.coding import code_base
from hdrcodec.methods.gainmap.base_first import GainsOverBase
from hdrcodec.methods.gainmap.coding import GainMapCoding
from hdrcodec.methods.gainmap.divided_base import DividedBase
from hdrcodec.methods.gainmap.map_first import UnquantisedMap
from hdrcodec.methods.maps.private_metadata import PrivateMapMetadata

_MAP_STEP_PER_BASE_STEP = 1.4  # any coarser, and the map's errors clip the base's highlights


class JpegMapCoding(GainMapCoding[Jpeg]):
    def map_before_base(self, unquantised: UnquantisedMap) -> Jpeg:
        step = visible_step(self.plan.quality) * _MAP_STEP_PER_BASE_STEP
        quantisation = flat_quantisation(unquantised.sensitivity, step)
        return write_jpeg(unquantised.rows, unquantised.shape, quantisation, self.plan.effort)

    def divided_base(self, base: DividedBase) -> CodedBase:
        # libultrahdr applies no map to a base of one component.
        jpeg = write_colour_jpeg(base.rows, base.shape, base.quantisation(self.plan.quality), self.plan.effort)
        return _with_profile(CodedBase(DecodedBands(jpeg, self.plan.limits), jpeg), base.target.primaries)

    def given_base(self, picture: SdrPicture) -> CodedBase:
        return _with_profile(code_base(picture, self.plan), "rec709")

    def map_after_base(self, gains: GainsOverBase) -> Callable[[GainsOverBase, list[int]], Jpeg]:
        # The base's own errors outweigh the map's, so the map's step can be coarse.
        quantisation = flat_quantisation(gains.sensitivity(), 3 * visible_step(self.plan.quality) / gains.scale)
        coder = JpegCoder(gains.rows, gains.shape, quantisation, self.plan.effort)

        def code(corrected: GainsOverBase, block_rows: list[int]) -> Jpeg:
            coder.correct(corrected.rows, block_rows)
            return coder.jpeg()

        return code

    def base_codes(self, base: CodedBase) -> Bytes:
        assert base.jpeg is not None
        codes = read_rgb(base.jpeg, self.plan.limits)
        if is_420(base.jpeg):  # browsers interpolate chroma, and libultrahdr repeats it; aim between the two
            blocky = read_rgb_with_repeated_chroma(base.jpeg, self.plan.limits)
            codes = (codes >> 1) + (blocky >> 1) + ((codes | blocky) & 1)
        return codes

    def map_codes(self, picture: Jpeg) -> Bytes:
        return read_rgb(picture, self.plan.limits)

    def side_data(self, picture: Jpeg, gain: StandardGain, private: PrivateMapMetadata) -> SideData:
        return SideData(gain_map=GainMap(picture.adding([private.segment()]), gain))


def _with_profile(coded: CodedBase, primaries: Primaries) -> CodedBase:
    """Readers need a base's profile, so one that has none is given these primaries."""
    assert coded.jpeg is not None
    if icc_of(coded.jpeg):
        return coded
    profile = write_profile(primaries, grey=coded.samples.channels == 1)
    return replace(coded, jpeg=coded.jpeg.adding(icc_segments(profile)))
