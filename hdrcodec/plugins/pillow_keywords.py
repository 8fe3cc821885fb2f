"""Applies the keywords of Pillow's writers to a file that holds HDR."""

import io
import struct
from inspect import signature
from typing import Any

import numpy as np
from PIL import Image, JpegImagePlugin, TiffImagePlugin, TiffTags

from hdrcodec.api.info import still_info
from hdrcodec.api.writing import encode
from hdrcodec.core.errors import OptionError, listed, warn
from hdrcodec.core.limits import DEFAULT_LIMITS
from hdrcodec.core.metadata.exif import (
    EXIF_DIRECTORY,
    GPS_DIRECTORY,
    INTEROPERABILITY_DIRECTORY,
    ORIENTATION,
    only_orientation,
    orientation_of,
)
from hdrcodec.core.metadata.exif import PREFIX as EXIF_PREFIX
from hdrcodec.files.colour_encoding import icc_tags
from hdrcodec.files.heif.boxes import IPTC_ITEM, Property, pack_heif, parse_heif
from hdrcodec.files.heif.orientation import heif_orientation, with_orientation
from hdrcodec.files.heif.pictures import HeifPicture
from hdrcodec.files.heif.writing import with_metadata_items
from hdrcodec.files.jpeg.appended import read_appended
from hdrcodec.files.jpeg.gain_map import as_standard, find_map, whole_jpeg
from hdrcodec.files.jpeg.metadata import exif_of, exif_segments, icc_of, is_header_segment
from hdrcodec.files.jpeg.segments import COMMENT, Segment, parse_jpeg
from hdrcodec.files.profile_tag import without_tag
from hdrcodec.files.signatures import (
    APP0,
    APP1,
    APP2,
    APP14,
    HEADER_TAG,
    ICC,
    ICC_TAG,
    IDENTIFIER,
    ISO,
    JPEG_MAGIC,
    MPF,
    XMP,
    is_heif,
)
from hdrcodec.files.tiff.exif import embed_exif, extract_exif
from hdrcodec.files.tiff.pages import parse_tiff

ENCODE_OPTIONS = tuple(signature(encode).parameters.keys() - {"image", "container"})
_SWITCHES = ("qtables", "smooth", "keep_rgb", "restart_marker_blocks", "restart_marker_rows")
CODING_KEYWORDS = (*_SWITCHES, "quality", "subsampling", "progressive", "progression", "optimize")
_SEGMENTS = {
    "dpi": (APP0, b"JFIF\0"),
    "exif": (APP1, EXIF_PREFIX),
    "xmp": (APP1, XMP),
    "icc_profile": (APP2, ICC),
    "comment": (COMMENT, b""),
}
_TIFF_LAYOUT = ("compression", "strip_size", "big_tiff")
_TIFF_TEXTS = ("description", "software", "date_time", "artist", "copyright")
_TIFF_RESOLUTION = ("resolution", "resolution_unit", "x_resolution", "y_resolution")
_TIFF_KEYWORDS = ("tiffinfo", *_TIFF_LAYOUT, *_TIFF_TEXTS, *_TIFF_RESOLUTION)
_HEIF_CODING = ("subsampling", "chroma", "range", "codec", "advanced", "enc_params", "alpha_premultiplied")
PILLOW_KEYWORDS = (*CODING_KEYWORDS, *_SEGMENTS, "extra", *_TIFF_KEYWORDS, *_HEIF_CODING)
_KEPT_IN_A_COPY = ((APP0, b"JFIF"), (APP2, ICC), (APP2, ISO), (APP2, MPF), (APP14, b"Adobe"), (COMMENT, b""))
_SUBSAMPLINGS = {"4:4:4": 0, "4:2:2": 1, "4:2:0": 2, "4:1:1": 2}
_EXTRA_SAMPLES, _SOFTWARE = 338, 305


def unmet_coding(jpeg: bytes | None, params: dict[str, Any]) -> list[str]:
    """The keywords that ask for another coding than this JPEG's, or with None for any. `optimize` is only a hint."""
    picture = JpegImagePlugin.JpegImageFile(io.BytesIO(jpeg)) if jpeg else None
    unmet = [name for name in (*_SWITCHES, "quality") if params.get(name) and params[name] not in ("keep", -1)]
    for name in params.keys() & {"progressive", "progression"}:
        unmet += [name] * (picture is None or bool(params[name]) != ("progressive" in picture.info))
    wanted = _SUBSAMPLINGS.get(params.get("subsampling", -1), params.get("subsampling", -1))
    if wanted not in (-1, "keep") and (picture is None or wanted != JpegImagePlugin.get_sampling(picture)):
        unmet.append("subsampling")
    return unmet


def exif_from(given: Image.Exif | bytes) -> Image.Exif:
    """A copy, which is written in the byte order of Pillow's TIFFs."""
    source, exif = Image.Exif(), Image.Exif()
    source.load(given if isinstance(given, bytes) else given.tobytes())
    exif.endian = "<"
    for code, value in source.items():
        exif[code] = source.get_ifd(code) if code in (EXIF_DIRECTORY, GPS_DIRECTORY) else value
    if INTEROPERABILITY_DIRECTORY in exif.get(EXIF_DIRECTORY, ()):
        exif[EXIF_DIRECTORY][INTEROPERABILITY_DIRECTORY] = source.get_ifd(INTEROPERABILITY_DIRECTORY)
    return exif


def orientation_in(data: bytes) -> int:
    if is_heif(data):
        return heif_orientation(parse_heif(data))
    return orientation_of(exif_of(parse_jpeg(data))) if data.startswith(JPEG_MAGIC) else parse_tiff(data).orientation


def with_keywords(data: bytes, params: dict[str, Any], *, is_copy: bool = False) -> bytes:
    """The file with these keywords applied. A copy loses the metadata that Pillow would not have copied."""
    if is_heif(data):
        return _heif_with(data, params, is_copy)
    if isinstance(given := params.get("icc_profile"), bytes):
        params = params | {"icc_profile": _with_tag_of(data, given)}
    if data.startswith(JPEG_MAGIC):
        return _jpeg_with(data, params, is_copy) if params or is_copy else data
    params = {name: value for name, value in params.items() if name not in CODING_KEYWORDS}
    return _tiff_with(data, params) if params or (is_copy and extract_exif(data)) else data


def _with_tag_of(data: bytes, profile: bytes) -> bytes:
    """A caller's profile may have the tag of another picture, or be this file's own profile without its tag."""
    own = icc_of(parse_jpeg(data)) if data.startswith(JPEG_MAGIC) else parse_tiff(data).blob(ICC_TAG)
    return own if own and without_tag(own) == without_tag(profile) else without_tag(profile)


def _jpeg_with(data: bytes, params: dict[str, Any], is_copy: bool) -> bytes:
    info, old = still_info(data), parse_jpeg(data)
    if info.parameters.look and (unmet := unmet_coding(data, params)):
        warn(f"hdrcodec chooses the coding of a generated base itself, so {listed(unmet)} had no effect")
    given, donor = {name: value for name, value in params.items() if name in (*_SEGMENTS, "extra")}, io.BytesIO()
    Image.new("L", (1, 1)).save(donor, "JPEG", **given)

    def is_given(segment: Segment) -> bool:
        return any(segment.is_a(*_SEGMENTS[name]) for name in given.keys() & _SEGMENTS.keys())

    def is_dropped(segment: Segment) -> bool:
        return is_copy and not (is_header_segment(segment) or any(segment.is_a(*kind) for kind in _KEPT_IN_A_COPY))

    added = [s for s in parse_jpeg(donor.getvalue()).metadata if is_given(s) or s.marker != APP0]
    new = old.without(lambda segment: is_given(segment) or is_dropped(segment)).adding(added)
    if new == old and not (is_copy and any(read_appended(data, old))):
        return data
    if (orientation := orientation_of(exif_of(old))) != 1 and not exif_of(new):  # the HDR image must stay upright
        new = new.adding(exif_segments(only_orientation(orientation)))
    gain_map = find_map(data, old) if info.has_gain_map else None
    video = None if is_copy else read_appended(data, old)[0]
    return whole_jpeg(new, gain_map and as_standard(gain_map, DEFAULT_LIMITS), video)


def _heif_with(data: bytes, params: dict[str, Any], is_copy: bool) -> bytes:
    heif, exif, packet = parse_heif(data), params.get("exif"), params.get("xmp")
    if unmet := [name for name in _HEIF_CODING if params.get(name) is not None]:
        warn(f"hdrcodec chooses the coding of a gain-map AVIF or HEIC itself, so {listed(unmet)} had no effect")
    given, tags = params.get("icc_profile"), HeifPicture.primary_of(heif).tags
    if given and icc_tags(given) != tags:
        heif = heif.with_property(Property(b"colr", b"prof" + without_tag(given)))
    exif, packet = (
        exif.tobytes() if isinstance(exif, Image.Exif) else exif,
        packet.encode() if isinstance(packet, str) else packet,
    )
    if exif:
        heif = with_orientation(heif, orientation_of(exif))
    own = (None, None, None) if is_copy else (heif.exif, heif.xmp, heif.about(heif.primary, IPTC_ITEM))
    return pack_heif(with_metadata_items(heif, exif or own[0], packet or own[1], own[2]))


def _tiff_with(data: bytes, params: dict[str, Any]) -> bytes:
    if "jpeg" in str(params.get("compression")):
        raise OptionError("a TIFF with HDR data must be compressed losslessly")
    source, tags = parse_tiff(data), TiffImagePlugin.ImageFileDirectory_v2()
    tags.update({ORIENTATION: source.orientation, _SOFTWARE: source.page.software} | dict(params.get("tiffinfo", {})))
    exif = exif_from(params.get("exif") or b"")  # Pillow ignores it beside `tiffinfo`
    directories = exif.keys() & {EXIF_DIRECTORY, GPS_DIRECTORY}
    tags.update({code: value for code, value in exif.items() if code not in directories})
    tags.tagtype[HEADER_TAG] = TiffTags.BYTE  # when it compresses, Pillow before 13 garbles an UNDEFINED tag
    tags[HEADER_TAG] = IDENTIFIER + (source.header or b"")
    # Pillow would turn the picture upright and make its alpha straight, and the header fits neither.
    colour, alpha = source.samples(DEFAULT_LIMITS)
    samples, out = colour if alpha is None else np.dstack([colour, alpha]), io.BytesIO()
    usual = {"icc_profile": source.blob(ICC_TAG), "compression": "tiff_adobe_deflate"}
    picture = Image.fromarray(samples[..., 0] if samples.shape[2] == 1 else samples)
    picture.save(out, "TIFF", **usual | params | {"tiffinfo": tags})
    written = bytearray(embed_exif(out.getvalue(), exif.tobytes()) if directories else out.getvalue())
    if source.premultiplied:
        page = parse_tiff(bytes(written)).page
        struct.pack_into(page.parent.byteorder + "H", written, page.tags[_EXTRA_SAMPLES].valueoffset, 1)
    return bytes(written)
