"""Makes Pillow's `save` keep or write HDR, and warn when it would drop it."""

import io
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from PIL import Image

from hdrcodec.api.info import still_info
from hdrcodec.api.pictures.history import History, history_of
from hdrcodec.api.pictures.replay import codes_of, present_hdr
from hdrcodec.api.writing import encode
from hdrcodec.core import storage
from hdrcodec.core.errors import HdrCodecError, OptionError, error_context, warn
from hdrcodec.core.image import other_metadata_of, with_metadata
from hdrcodec.core.metadata.exif import ORIENTATION, only_orientation, orientation_of, upright, upright_size
from hdrcodec.core.metadata.regions import upright_regions
from hdrcodec.core.provenance import OtherMetadata
from hdrcodec.files.profile_tag import tag_in, without_tag
from hdrcodec.files.sdr import SdrPicture, in_colour
from hdrcodec.files.signatures import PILLOW_KEY, is_heif
from hdrcodec.files.table import CONTAINERS, FORMATS
from hdrcodec.methods.plan import DEFAULT_QUALITY
from hdrcodec.methods.table import METHODS, default_method, options_to_keep
from hdrcodec.plugins.pillow_keywords import (
    CODING_KEYWORDS,
    ENCODE_OPTIONS,
    exif_from,
    orientation_in,
    unmet_coding,
    with_keywords,
)
from hdrcodec.plugins.pillow_open import HdrFile, HdrJpegFile

_CONTAINERS = {"HEIF" if name == "heic" else name.upper(): name for name in CONTAINERS}  # by Pillow's name
_PILLOWS_QUALITY = 75
_ALSO_PILLOWS = {"quality", "lossless", "effort"}  # options that a program may pass without knowing of us
_READ_BY_TAG, _EXPANDABLE_MODES = ("JPEG", "TIFF", "PNG", "WEBP", "AVIF"), ("L", "LA", "RGB", "RGBA")


def save_with_hdr(image: Image.Image, target: Any, format: str | None, params: dict[str, Any]) -> bool:
    """False if Pillow is to write the plain picture."""
    name = storage.name_of(target)
    with error_context(name):
        data = _with_hdr(image, _format_of(target, format), params)
        if data is not None:
            image.load()  # closes the picture's file, which may be the target: Windows does not replace an open one
            storage.save(target, data)
    return data is not None


def keywords_without_tag(image: Image.Image, target: Any, format: str | None, params: dict[str, Any]) -> dict[str, Any]:
    """The keywords with which Pillow writes a plain picture, whose profile does not have our tag."""
    profile = _profile_to_write(image, _format_of(target, format), params)
    return params | {"icc_profile": without_tag(profile)} if profile and tag_in(profile) else params


def _format_of(target: Any, format: str | None) -> str:
    suffix = PurePath(storage.name_of(target) or "").suffix.lower()
    format = format or Image.registered_extensions().get(suffix, "HEIF" if suffix in FORMATS["heic"].extensions else "")
    return format.upper()


def _profile_to_write(image: Image.Image, format: str, params: dict[str, Any]) -> bytes | None:
    """Pillow's JPEG and WebP writers take a profile only from their keyword."""
    own = None if format in ("JPEG", "MPO", "WEBP") else image.info.get("icc_profile")
    profile = params.get("icc_profile", own)
    if format == "TIFF" and hasattr(image, "tag_v2"):  # whose profile Pillow copies even if the keyword is None
        profile = profile or own
    return profile if isinstance(profile, bytes) else None


def _with_hdr(image: Image.Image, format: str, params: dict[str, Any]) -> bytes | None:
    container = _CONTAINERS.get(format)
    if params.get("hdr") is None:
        return None if "hdr" in params else _keeping_hdr(image, format, params)
    if container is None:
        raise OptionError("`hdr=` can be saved only in JPEG, TIFF, AVIF and HEIF files")
    options, rest = _ours_and_pillows(params)
    if _takes_base(options.get("method")) and "look" not in options and not _is_blank(image):
        is_ours_to_code = container == "jpeg" and "sdr" not in options and unmet_coding(_jpeg_of(image), rest)
        options = {"sdr": _coded(image, rest, options) if is_ours_to_code else _jpeg_of(image) or image} | options
    return _with_keywords_of(image, encode(params["hdr"], container=container, **options), rest)


def _ours_and_pillows(params: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    options = {name: params[name] for name in ENCODE_OPTIONS if params.get(name) is not None}
    rest = {name: value for name, value in params.items() if name not in ("hdr", PILLOW_KEY, *ENCODE_OPTIONS)}
    if isinstance(options.get("quality"), str) or options.get("quality") == -1:
        rest["quality"] = options.pop("quality")
    elif "quality" in options:
        options["quality"] = min(options["quality"] or 1, 100)  # Pillow's scale starts at 0, and has no end
    if isinstance(options.get("method"), int):  # WebP's, from a program that gives every format the same keywords
        del options["method"]
    if isinstance(speed := rest.get("speed"), int):  # of Pillow's AVIF writer, from 0 to 10
        options.setdefault("effort", "thorough" if speed < 5 else "default" if speed < 9 else "fast")
    return options, rest


def _keeping_hdr(image: Image.Image, format: str, params: dict[str, Any]) -> bytes | None:
    """None, with a warning, if the picture's HDR cannot be kept. A program that knows nothing of HDR must not fail."""
    if (history := history_of(image)) is None:
        return None
    if format not in _CONTAINERS:
        reason = "only JPEG, TIFF, AVIF and HEIF can hold it"
    elif params.get("append_images") or params.get("streamtype"):
        reason = "it does not go with append_images or streamtype"
    else:
        try:
            return _with_present_hdr(image, history, _CONTAINERS[format], *_ours_and_pillows(params))
        except HdrCodecError as error:
            if isinstance(error, OptionError) and _ours_and_pillows(params)[0].keys() - _ALSO_PILLOWS:
                raise
            reason = error.args[0]
    if format in _READ_BY_TAG and image.mode in _EXPANDABLE_MODES and tag_in(_profile_to_write(image, format, params)):
        warn(
            "saving keeps the HDR only approximately, in the ICC profile, and the file will not display as HDR; "
            "pass hdr=None to drop it"
        )
    else:
        warn(f"saving drops the HDR data, because {reason}; pass hdr=None if that is intended")
    return None


def _with_present_hdr(
    image: Image.Image, history: History, container: str, options: dict[str, Any], rest: dict[str, Any]
) -> bytes:
    if is_heif(history.file.data) and still_info(history.file.data).method is None:
        raise HdrCodecError("Pillow's picture of a PQ or HLG file is no SDR rendition; hdrcodec.encode makes one")
    if isinstance(image, HdrFile) and _is_unchanged(image):
        return _saved_again(image, container, options, rest)
    given = rest.get("icc_profile")
    present = present_hdr(image, history, given if isinstance(given, bytes) else None, {})
    if options.keys() & {"look", "operator", "sdr"} or not _takes_base(options.get("method")):
        rest.pop("icc_profile", None)  # it describes the picture, and not the new base
        return with_keywords(encode(present.image, container=container, **options), rest)
    picture = SdrPicture(codes_of(image), present.icc)
    if container in ("avif", "heic"):
        options = {"quality": _PILLOWS_QUALITY, "exposure": present.exposure} | options
    if container != "jpeg":
        return with_keywords(encode(present.image, container=container, sdr=picture, **options), rest)
    # Pillow codes the picture, so that every keyword has its usual effect.
    keywords = rest | {name: options[name] for name in options.keys() & {"quality"}}
    out, icc = io.BytesIO(), in_colour(picture).icc
    (image.convert("RGB") if image.mode == "L" else image).save(out, "JPEG", **keywords | {"icc_profile": icc})
    hdr = replace(present.image, pixels=upright(present.image.pixels, orientation_in(out.getvalue())))
    usual: dict[str, Any] = {}
    if not options.keys() & {"method", "lossless", "max_error", "standalone", "screen"}:
        usual["method"] = "gainmap"
    if options.get("screen", True):
        usual["exposure"] = present.exposure
    # Pillow's picture has most of the bytes. At its own quality, the map would blotch a sky to save a few more.
    quality = (options.get("quality", _PILLOWS_QUALITY) + 100) / 2
    return encode(hdr, sdr=out.getvalue(), **usual | options | {"quality": quality})


def _saved_again(image: HdrFile, container: str, options: dict[str, Any], rest: dict[str, Any]) -> bytes:
    """As in Pillow, the file's metadata is kept only where a keyword passes it on."""
    is_recoded = container == "jpeg" and bool(unmet_coding(_jpeg_of(image), rest))
    if not (options or is_recoded) and container == _CONTAINERS.get(str(type(image).format)):
        return _with_keywords_of(image, image.file_bytes, rest, is_copy=True)
    info = still_info(image.file_bytes)
    kept = options_to_keep(info, container) if info.method else {"method": default_method(container, with_base=False)}
    if options.get("method", kept["method"]) != kept["method"] or options.keys() & {"lossless", "max_error"}:
        kept = {}
    if options.keys() & {"sdr", "operator", "exposure", "bits", "bank"}:
        kept.pop("look", None)
    wants_new_base = options.keys() & {"look", "exposure", "operator", "sdr"} or not _takes_base(options.get("method"))
    if is_recoded and not wants_new_base:  # Pillow codes the picture, so that every keyword has its usual effect
        method = kept.get("method") if _takes_base(kept.get("method")) else "sidecar"
        kept = {name: kept[name] for name in kept.keys() & {"max_error", "screen"}} | {
            "method": method,
            "sdr": _coded(image, rest, options),
        }
    options = kept | options
    has_generated_base = info.parameters.look or wants_new_base
    if _takes_base(options.get("method")) and "quality" in options and not has_generated_base:
        options = {"sdr": image} | options  # as in Pillow, quality then applies to the picture too
    hdr = image.hdr()
    comments = other_metadata_of(hdr).texts if container == "jpeg" else ()
    hdr = with_metadata(hdr, None, None, OtherMetadata(texts=comments))
    return _with_keywords_of(image, encode(hdr, container=container, **options), rest, is_copy=True)


def _with_keywords_of(image: Image.Image, data: bytes, params: dict[str, Any], *, is_copy: bool = False) -> bytes:
    """Encoding may have turned the pixels upright, so the file's orientation stands unless the caller changed it."""
    if given := params.get("exif"):
        own, given = orientation_in(data), given if isinstance(given, bytes) else given.tobytes()
        if orientation_of(given) != own:  # only then is it parsed, because Pillow warns of small faults
            exif = exif_from(given)
            if exif.get(ORIENTATION) in (None, orientation_of(image.info.get("exif"))):
                exif[ORIENTATION] = own
                params = params | {"exif": exif.tobytes()} | _upright_xmp(image, params.get("xmp"), own)
    return with_keywords(data, params, is_copy=is_copy)


def _upright_xmp(image: Image.Image, packet: object, written_orientation: int) -> dict[str, Any]:
    """As a keyword, if the pixels were turned upright and so its regions must follow."""
    if not isinstance(packet, bytes) or written_orientation != 1:
        return {}
    orientation = orientation_of(image.info.get("exif"))
    return {"xmp": upright_regions(packet, orientation, upright_size(*image.size, orientation))}


def _coded(image: Image.Image, params: dict[str, Any], options: dict[str, Any]) -> bytes:
    """The picture as Pillow codes it. It keeps its colour space and its orientation."""
    is_kept = _jpeg_of(image) and not params.keys() & {"qtables", "keep_rgb"}
    keywords = {"quality": options.get("quality", "keep" if is_kept else DEFAULT_QUALITY)}
    if keywords["quality"] == "keep" and "subsampling" in params:  # which that quality would override
        keywords = {"qtables": "keep"}
    elif "qtables" in params and "quality" not in options:
        keywords = {}
    keywords |= {name: value for name, value in params.items() if name in CODING_KEYWORDS}
    out, exif = io.BytesIO(), only_orientation(orientation_of(image.info.get("exif")))
    picture = image if image.mode in ("L", "RGB") else image.convert("RGB")
    picture.save(out, "JPEG", hdr=None, icc_profile=image.info.get("icc_profile"), exif=exif, **keywords)
    return out.getvalue()


def _takes_base(method: str | None) -> bool:
    return method not in METHODS or METHODS[method].takes_base


def _is_blank(image: Image.Image) -> bool:
    """A placeholder of one colour has no picture to keep."""
    return image.convert("RGB").getcolors(1) is not None


def _jpeg_of(image: Image.Image) -> bytes | None:
    return image.file_bytes if isinstance(image, HdrJpegFile) and _is_unchanged(image) else None


def _is_unchanged(image: HdrFile) -> bool:
    if (history := history_of(image)) is None or image.size != history.file.size:
        return False
    with Image.open(io.BytesIO(image.file_bytes)) as original:
        return (image.size, image.mode) == (original.size, original.mode) and image.tobytes() == original.tobytes()
