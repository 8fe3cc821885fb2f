"""Gain maps in JPEG XL: a `jhgm` box with ISO 21496-1 metadata and a codestream of its own."""

from dataclasses import replace
from functools import partial

import numpy as np

from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.cicp import HDR_TRANSFERS
from hdrcodec.core.colour.icc import IccProfile, write_profile
from hdrcodec.core.colour.primaries import Primaries
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage, with_pixels, with_provenance, with_source_base
from hdrcodec.core.limits import Limits, check_part
from hdrcodec.core.metadata.exif import upright
from hdrcodec.core.metadata.gain_map import StandardGain
from hdrcodec.core.metadata.gain_map_formats import read_iso
from hdrcodec.core.provenance import SourceBase
from hdrcodec.core.resizing import srgb_codes
from hdrcodec.files.colour_encoding import Tags, icc_tags, resolve_tags
from hdrcodec.files.handler import Opened, ReadOptions
from hdrcodec.files.info import GainMapParameters, ImageInfo, describe_map
from hdrcodec.files.jxl.bits import BitReader
from hdrcodec.files.jxl.boxes import GAIN_MAP, XMP, codestream_of, parse_boxes
from hdrcodec.files.jxl.format import open_jxl, warn_of_the_rest
from hdrcodec.files.jxl.header import read_colour
from hdrcodec.files.jxl.picture import JxlPicture, parse_picture
from hdrcodec.files.jxl.profile import read_icc
from hdrcodec.methods.gainmap.applying import apply_map, rounded_codes, with_descending_map
from hdrcodec.methods.method import MethodReading


@frozen
class _JxlMap:
    picture: JxlPicture
    gain: StandardGain
    primaries: Primaries | None  # in which it applies, if not the base's

    def describe(self) -> GainMapParameters:
        header = self.picture.header
        return describe_map(self.gain, ("iso",), header.width, header.height, header.channels)

    def codes(self, base: JxlPicture, limits: Limits) -> Bytes | Floats:
        """Upright, from 0 to 255. A map that has no orientation of its own lies like the base."""
        check_part("the gain map", self.picture.size, base.size)
        samples = self.picture.samples(limits)
        codes = upright(samples.colour, base.header.orientation if self.picture.header.orientation == 1 else 1)
        if samples.bits != 8:
            codes = np.nan_to_num(codes.astype(np.float32) / samples.top).clip(0, 1) * np.float32(255)
        return np.ascontiguousarray(codes)


def open_jxl_map(data: bytes, options: MethodReading) -> Opened | None:
    boxes = parse_boxes(data)
    if not boxes.has(GAIN_MAP):
        return None
    base = parse_picture(boxes.codestream)
    is_hdr = (options.transfer or base.tags.transfer) in HDR_TRANSFERS
    try:
        found = _parse_map(boxes.first(GAIN_MAP) or b"")
    except HdrCodecError as error:
        if not (is_hdr or options.transfer) or options.headroom is not None:
            raise
        warn(f"the gain map cannot be read, so this is only its base ({error.args[0]})")
        return None
    if found.gain.has_hdr_base:
        read_map, opened = partial(found.codes, base, options.limits), open_jxl(data, options)
        return with_descending_map(opened, read_map, found.gain, found.primaries, found.describe(), options.headroom)
    if options.transfer:  # the caller wants the base as it is
        return None
    if is_hdr and not found.gain.base_headroom:
        warn("the gain map is meant for an SDR base, but the base is PQ or HLG, so the map was not applied")
        return None
    return _open_brightened(data, base, found, options)


def _open_brightened(data: bytes, base: JxlPicture, found: _JxlMap, options: MethodReading) -> Opened:
    # The map's headrooms count from the base's white, whatever its intensity target.
    encoding = resolve_tags(replace(base.tags, peak=1.0), ReadOptions(), channels=base.header.channels, usual="srgb")
    own, primaries = encoding.primaries, found.primaries or encoding.primaries
    read_map, parameters = partial(found.codes, base, options.limits), found.describe()

    def decode() -> HdrImage:
        boxes, codes, samples = parse_boxes(data), read_map(), base.samples(options.limits)
        shown = encoding.image(samples.colour, samples.bits, alpha=samples.alpha, exif=boxes.exif, xmp=boxes.first(XMP))
        light = np.atleast_3d(shown.pixels)
        pixels = apply_map(light, IccProfile(own), codes, found.gain, primaries, options.headroom).whole()
        warn_of_the_rest(base.header)
        image = with_provenance(with_pixels(shown, pixels=pixels, primaries=primaries), is_display_referred=True)
        if found.gain.base_headroom:
            return image
        headroom = found.gain.full_headroom if options.headroom is None else None
        icc = write_profile(own, grey=light.shape[2] == 1)
        return with_source_base(image, SourceBase(codes=srgb_codes(light), icc=icc, exposure=0.0, headroom=headroom))

    channels = max(base.header.channels, parameters.map_channels, len(found.gain.channels))
    info = ImageInfo("jxl", *base.size, channels, primaries, method="gainmap", parameters=parameters)
    return Opened(info, decode, lambda: rounded_codes(read_map()))


def _parse_map(body: bytes) -> _JxlMap:
    cursor = Cursor(body, "the gain map (`jhgm`)")
    if version := cursor.integer("B"):
        raise HdrCodecError(f"the gain map (`jhgm`) has version {version}, and hdrcodec knows version 0")
    metadata, colour, packed_icc = (cursor.take(cursor.integer(size)) for size in "HBI")
    gain, picture = read_iso(metadata), parse_picture(codestream_of(cursor.take(cursor.remaining)))
    if gain.in_base_primaries:
        return _JxlMap(picture, gain, None)
    tags = read_colour(BitReader(colour))[1] if colour else None
    if tags is None and packed_icc:
        tags = icc_tags(packed_icc if packed_icc[36:40] == b"acsp" else read_icc(BitReader(packed_icc)))
    if not (tags and tags.primaries):
        return _JxlMap(picture, gain, None)
    return _JxlMap(picture, gain, resolve_tags(Tags(primaries=tags.primaries), ReadOptions(), channels=3).primaries)
