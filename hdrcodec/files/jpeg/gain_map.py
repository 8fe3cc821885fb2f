"""A gain-map JPEG: a base, then a second complete JPEG that is its map."""

from contextlib import suppress

import numpy as np

from hdrcodec.core.colour.icc import write_profile
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.frozen import frozen
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.limits import Limits
from hdrcodec.core.metadata.gain_map import AppleGain, ChannelGain, StandardGain
from hdrcodec.core.metadata.gain_map_formats import read_apple, read_iso, read_xmp, write_iso, write_xmp
from hdrcodec.core.provenance import MotionVideo
from hdrcodec.files.jpeg.appended import ISO_VERSIONS, indexed_positions, later_pictures, with_appended
from hdrcodec.files.jpeg.metadata import exif_of, icc_of, icc_segments
from hdrcodec.files.jpeg.reader import read_samples
from hdrcodec.files.jpeg.segments import Jpeg, Segment
from hdrcodec.files.signatures import APP1, APP2, APPLE_JPEG_MAP, ISO, STANDARD_MAP, XMP


@frozen
class GainMap:
    picture: Jpeg
    gain: StandardGain | AppleGain
    metadata_formats: tuple[str, ...] = ()


def find_map(data: bytes, base: Jpeg) -> GainMap | None:
    for _, picture in later_pictures(data, base):
        packets = picture.find(APP1, XMP)
        iso = next(iter(picture.find(APP2, ISO)), None)
        standard = next((packet for packet in packets if STANDARD_MAP in packet), None)
        apple = next((packet for packet in packets if APPLE_JPEG_MAP in packet), None)
        metadata_formats = tuple(name for name, found in (("iso", iso), ("xmp", standard), ("apple", apple)) if found)
        if iso:
            return GainMap(picture, read_iso(iso), metadata_formats)
        if standard:
            return GainMap(picture, read_xmp(standard), metadata_formats)
        if apple:
            return GainMap(picture, read_apple(apple, exif_of(base)), metadata_formats)
    if (
        base.find(APP2, ISO)
        or any(STANDARD_MAP in packet for packet in base.find(APP1, XMP))
        or _lost_apple_map(data, base)
    ):
        raise HdrCodecError("the file has gain-map metadata, but the gain map itself is gone or truncated")
    return None


def _lost_apple_map(data: bytes, base: Jpeg) -> bool:
    """Whether an Apple map is gone. The base's only signs of one are an MPF entry and a headroom in EXIF."""
    with suppress(HdrCodecError):
        read_apple(None, exif_of(base))
        return bool(indexed_positions(base)) and next(later_pictures(data, base), None) is None
    return False


def whole_jpeg(base: Jpeg, gain_map: GainMap | None, video: MotionVideo | None = None) -> bytes:
    """The base, followed by its map and its video. An Apple map must first go through `as_standard`."""
    if gain_map is None:
        return with_appended(base, None, video)
    assert isinstance(gain_map.gain, StandardGain)
    if not icc_of(base):
        base = base.adding(icc_segments(write_profile("rec709", grey=len(base.component_ids) == 1)))
    return with_appended(base, _map_file(gain_map.picture, gain_map.gain), video)


def _map_file(picture: Jpeg, gain: StandardGain) -> bytes:
    """The map as a JPEG of its own, with its parameters in both standard formats."""
    described = [Segment(APP1, XMP + write_xmp(gain)), Segment(APP2, ISO + ISO_VERSIONS + write_iso(gain))]
    return bytes(picture.without(lambda s: s.marker == APP1 or s.is_a(APP2, ISO)).adding(described))


def as_standard(found: GainMap, limits: Limits) -> GainMap:
    """An Apple map's codes are moved onto the standard's curve. Any other map is returned as it is."""
    if not isinstance(found.gain, AppleGain):
        return found
    from hdrcodec.files.jpeg.quantisation import uniform_quantisation
    from hdrcodec.files.jpeg.writer import write_jpeg

    stops = max(found.gain.full_headroom, 1e-3)
    table = (np.log2(found.gain.tables(None)[0, ::8]) * 255 / stops).astype(np.float32)
    codes = read_samples(found.picture, limits)[..., :1]
    shape, quantisation = codes.shape, uniform_quantisation(codes.shape, 2)
    picture = write_jpeg(lambda a, b: pointwise.translate(codes[a:b], table), shape, quantisation, "default")
    return GainMap(picture, StandardGain((ChannelGain(0, stops),), 0, stops))
