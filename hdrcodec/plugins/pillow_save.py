"""Makes Pillow's `save` keep or write HDR, and warn when it would drop it."""

import io
from inspect import signature
from pathlib import PurePath
from typing import Any

from PIL import Image, TiffImagePlugin, TiffTags

from hdrcodec.api.info import still_info
from hdrcodec.api.writing import encode
from hdrcodec.core import storage
from hdrcodec.core.errors import OptionError, naming, warn
from hdrcodec.core.limits import DEFAULT_LIMITS
from hdrcodec.files.jpeg.segments import COMMENT, Segment, parse_jpeg
from hdrcodec.files.marks import APP0, APP1, APP2, HEADER_TAG, IDENTIFIER, JPEG_MAGIC, XMP
from hdrcodec.files.table import CONTAINERS
from hdrcodec.files.tiff.pages import parse_tiff
from hdrcodec.methods.gainmap.jpeg import find_map, with_gain_map
from hdrcodec.methods.table import METHODS, has_gain_map, options_to_keep
from hdrcodec.plugins.pillow_open import HdrFile, HdrJpegFile

_CONTAINERS = {name.upper(): name for name in CONTAINERS}  # by Pillow's name
_ENCODE_OPTIONS = tuple(signature(encode).parameters.keys() - {"image", "container"})
_METADATA_SEGMENTS = {
    "dpi": (APP0, b"JFIF\0"),
    "exif": (APP1, b"Exif\0"),
    "xmp": (APP1, XMP),
    "icc_profile": (APP2, b"ICC_PROFILE\0"),
    "comment": (COMMENT, b""),
}


def save_with_hdr(image: Image.Image, target: Any, format: str | None, params: dict[str, Any]) -> bool:
    """False if Pillow is to write the plain picture."""
    name = storage.name_of(target)
    with naming(name):
        format = format or Image.registered_extensions().get(PurePath(name or "").suffix.lower(), "")
        data = _with_hdr(image, _CONTAINERS.get(format.upper()), params)
        if data is not None:
            storage.save(target, data)
    return data is not None


def _with_hdr(image: Image.Image, container: str | None, params: dict[str, Any]) -> bytes | None:
    options = {name: params[name] for name in _ENCODE_OPTIONS if params.get(name) is not None}
    if options.get("quality") in ("keep", -1):
        del options["quality"]
    if params.get("hdr") is not None:
        if container is None:
            raise OptionError("`hdr=` can be saved only in JPEG and TIFF files")
        if _takes_base(options.get("method")) and "look" not in options and not _is_blank(image):
            options = {"sdr": _as_base(image)} | options
        return _with_metadata(encode(params["hdr"], container=container, **options), params)
    if "hdr" in params:
        return None
    if container is None or "append_images" in params or not isinstance(image, HdrFile) or not _is_unchanged(image):
        reason = "the picture was edited or copied" if container else "only JPEG and TIFF can hold it"
        warn(f"saving drops the HDR data, because {reason}; pass hdr=None if that is intended")
        return None
    if options or container != _CONTAINERS.get(str(type(image).format)):
        facts = still_info(image.file_bytes)
        kept = options_to_keep(facts, container)
        if options.get("method", kept["method"]) != kept["method"]:
            kept = {}
        if options.keys() & {"sdr", "operator", "exposure", "bits", "bank"}:
            kept.pop("look", None)
        options = kept | options
        has_own_base = "look" in facts["parameters"] or options.keys() & {"look", "exposure", "operator"}
        if _takes_base(options["method"]) and "quality" in options and not has_own_base:
            options = {"sdr": image} | options  # as in Pillow, quality then applies to the picture too
        return _with_metadata(encode(image.hdr(), container=container, **options), params)
    return _with_metadata(image.file_bytes, params)


def _takes_base(method: str | None) -> bool:
    return method not in METHODS or METHODS[method].takes_base


def _is_blank(image: Image.Image) -> bool:
    """A placeholder of one colour has no picture to keep."""
    return image.convert("RGB").getcolors(1) is not None


def _as_base(image: Image.Image) -> Image.Image | bytes:
    return image.file_bytes if isinstance(image, HdrJpegFile) and _is_unchanged(image) else image


def _is_unchanged(image: HdrFile) -> bool:
    with Image.open(io.BytesIO(image.file_bytes)) as original:
        return (image.size, image.mode) == (original.size, original.mode) and image.tobytes() == original.tobytes()


def _with_metadata(data: bytes, params: dict[str, Any]) -> bytes:
    """Applies the options of `save` that leave the pixels alone."""
    rest = {name: value for name, value in params.items() if name not in ("hdr", *_ENCODE_OPTIONS)}
    if not rest:
        return data
    return _jpeg_with(data, rest) if data.startswith(JPEG_MAGIC) else _tiff_with(data, rest)


def _jpeg_with(data: bytes, params: dict[str, Any]) -> bytes:
    given = {name: value for name, value in params.items() if name in _METADATA_SEGMENTS}
    if not given:
        return data
    donor = io.BytesIO()
    Image.new("L", (1, 1)).save(donor, "JPEG", **given)

    def is_given(segment: Segment) -> bool:
        return any(segment.is_a(*_METADATA_SEGMENTS[name]) for name in given)

    old = parse_jpeg(data)
    new = old.without(is_given).adding(filter(is_given, parse_jpeg(donor.getvalue()).metadata))
    gain_map = find_map(data, old) if has_gain_map(still_info(data)) else None
    return with_gain_map(new, gain_map, DEFAULT_LIMITS) if gain_map else bytes(new)


def _tiff_with(data: bytes, params: dict[str, Any]) -> bytes:
    if "jpeg" in str(params.get("compression")):
        raise OptionError("a TIFF with HDR data must be compressed losslessly")
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    tags.update(params.get("tiffinfo", {}))
    if "exif" in params:  # Pillow ignores it beside `tiffinfo`
        exif = params["exif"] if isinstance(params["exif"], Image.Exif) else Image.Exif()
        if isinstance(params["exif"], bytes):
            exif.load(params["exif"])
        tags.update({code: value for code, value in exif.items() if code not in (0x8769, 0x8825)})
    tags.tagtype[HEADER_TAG] = TiffTags.BYTE  # when it compresses, Pillow before 13 garbles an UNDEFINED tag
    tags[HEADER_TAG] = IDENTIFIER + (parse_tiff(data).header or b"")
    out = io.BytesIO()
    with Image.open(io.BytesIO(data), formats=["TIFF"]) as plain:
        plain.save(out, "TIFF", **params | {"tiffinfo": tags})
    return out.getvalue()
