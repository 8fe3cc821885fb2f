"""`encode` and `write`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from hdrcodec.api.geometry import Geometry, Size
from hdrcodec.api.size_limit import best_that_fits, with_fewest_savings
from hdrcodec.api.tonemap import tonemap
from hdrcodec.core import storage
from hdrcodec.core.colour.cicp import HDR_TRANSFERS
from hdrcodec.core.colour.primaries import identify
from hdrcodec.core.errors import HdrCodecError, OptionError, check_choice, check_whole, error_context, warn
from hdrcodec.core.image import HdrImage, as_image
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits, release_freed_memory
from hdrcodec.core.metadata.exif import upright_size
from hdrcodec.core.metadata.xmp import portable
from hdrcodec.core.planes import finite_pixels
from hdrcodec.files.conforming import conformed, warn_of_unsupported
from hdrcodec.files.hdr_signal import HdrSignal
from hdrcodec.files.jpeg.metadata import exif_of, xmp_of
from hdrcodec.files.jpeg.other_metadata import read_other_metadata
from hdrcodec.files.sdr import SdrPicture, load_sdr
from hdrcodec.files.table import CONTAINERS, FORMATS, Format, extensions_of, format_of, writable_formats
from hdrcodec.methods.exact.method import EXACT
from hdrcodec.methods.gainmap.method import GAINMAP
from hdrcodec.methods.kept_base import base_to_follow
from hdrcodec.methods.options import DEFAULT_QUALITY, EncodeOptions
from hdrcodec.methods.own_base import LARGE_PICTURE
from hdrcodec.methods.table import METHODS, default_method, encode_options


def encode(
    image: HdrImage | ArrayLike,
    *,
    method: str | None = None,
    container: str = "jpeg",
    quality: float | None = None,
    max_size: int | None = None,
    lossless: bool = False,
    max_error: float | None = None,
    effort: str = "default",
    look: str | None = None,
    exposure: float | str = "auto",
    screen: bool | None = None,
    sdr: Any = None,
    operator: str | None = None,
    keep_base: bool = True,
    scale: int | None = None,
    standalone: bool = False,
    bank: str = "tent",
    bits: int = 8,
    resize: Size | None = None,
    fit: Size | None = None,
    strip: bool | str = False,
    limits: Limits = DEFAULT_LIMITS,
) -> bytes:
    """An ordinary 8-bit JPEG or TIFF from which `decode` gets the HDR back.

    Args:
        method: "compand", "sidecar", "gainmap" or "exact". The default is "compand"; with `sdr` or `operator` it is
            "sidecar", and with `lossless` or `max_error` it is "exact".
        container: "jpeg" or "tiff".
        quality: 1 to 100, by default 90. It raises both size and fidelity.
        max_size: in bytes. The best quality that fits is used, up to `quality` if that is given.
        lossless: keep every bit, with alpha. `quality` then applies only to the base.
        max_error: keep every sample within this share of its magnitude, or for whole numbers within these counts.
        effort: "fast" searches less and gives a baseline JPEG; "thorough" gives a smaller file.
        look: "natural" is like a photograph, and "compact" codes smallest. The default is natural, except for
            measurements: whole numbers, one channel in a TIFF, `bits`, and data that a photograph cannot hold.
        exposure: "auto", or stops. It sets how bright the picture is shown, and never the decoded pixels' scale.
        screen: whether a compand or sidecar JPEG also has a map for HDR screens. By default it has, unless the base
            is supplied or the image is a measurement.
        sdr: the picture to keep as the base: a path, bytes, a binary file, a uint8 array or a Pillow image.
        operator: a tone mapper to make the base.
        keep_base: whether an image read from a file with a base keeps that base, or under compand its tones.
        scale: how many times smaller a sidecar or gain map is.
        standalone: store a sidecar that stays valid when the base is regraded.
        bank: compand's filter bank, "tent" or "haar-decimated".
        bits: compand to as few as 3, in a TIFF.
        resize, fit: a new size, as for `edit`.
        strip: True leaves out all metadata, and "gps" only the position.
    """
    if lossless or max_error is not None or method == EXACT.name:
        method = _exact_method(method, max_size)
    method = method or default_method(with_base=sdr is not None or operator is not None)
    options = encode_options(
        method,
        {
            "container": container,
            "quality": DEFAULT_QUALITY if quality is None else quality,
            "quality_is_chosen": quality is not None or max_size is not None,
            "lossless": lossless,
            "max_error": max_error,
            "effort": effort,
            "look": look,
            "exposure": exposure,
            "screen": screen,
            "keep_base": keep_base,
            "scale": scale,
            "standalone": standalone,
            "bank": bank,
            "bits": bits,
            "strip": strip,
            "limits": limits,
        },
    )
    if sdr is not None and operator is not None:
        raise OptionError("the base can come from sdr or from an operator, but not from both")
    if (sdr is not None or operator is not None) and not METHODS[method].takes_base:
        others = " or ".join(name for name, other in METHODS.items() if other.takes_base and other is not EXACT)
        raise OptionError(f"the {method} method makes its own base; use --method {others} to choose one")
    if (sdr is not None or operator is not None) and look is not None:
        raise OptionError("look applies to a base of our own, not to one from sdr or an operator")
    is_exposed = operator == "subband" or (sdr is None and operator is None)
    if options.stops is not None and not (is_exposed or screen or method == GAINMAP.name):
        raise OptionError("with a supplied base, exposure applies only to a map for HDR screens")
    if max_size is not None:
        check_whole("max_size", max_size, 1, 2**62)
    with error_context(None):
        geometry = Geometry(resize=resize, fit=fit)
        scene = as_image(image)
        if sdr is not None:
            scene, sdr = _with_resized_base(scene, load_sdr(sdr, limits), geometry)
        scene = conformed(geometry.of_image(scene, limits), FORMATS[container], strip)
        scene = scene if max_size is None else _with_room_for_picture(scene, max_size)
        if operator is not None:
            scene = scene if method == EXACT.name else scene._derived(pixels=finite_pixels(scene.pixels))
            sdr = tonemap(scene, operator, **({"exposure": exposure} if operator == "subband" else {}))
        base = None if sdr is None else load_sdr(sdr, limits)
        if max_size is None:
            data = METHODS[method].prepare(scene, base, options).at(options.quality)
        else:
            data = _within_size(method, scene, base, options, max_size, quality or 100)
        warn_of_unsupported(scene, data)
    if scene.pixels.shape[0] * scene.pixels.shape[1] > LARGE_PICTURE:
        release_freed_memory()
    return data


def _within_size(
    method: str, scene: HdrImage, base: SdrPicture | None, options: EncodeOptions, max_size: int, most_quality: float
) -> bytes:
    """Only what the caller left to us may be given up, and never somebody's own base."""

    def attempt(savings: dict[str, Any]) -> bytes:
        return best_that_fits(METHODS[method].prepare(scene, base, replace(options, **savings)), max_size, most_quality)

    kept = base_to_follow(scene, options) if METHODS[method].takes_base else None
    is_own_base = base is None and (kept is None or kept.tailored)
    dispensable = {
        "screen": options.screen is None and options.container == "jpeg" and method != GAINMAP.name,
        "look": options.look is None and options.stops is None,
    }
    return with_fewest_savings(attempt, [name for name, may_go in dispensable.items() if may_go and is_own_base])


def _with_resized_base(image: HdrImage, base: SdrPicture, geometry: Geometry) -> tuple[HdrImage, SdrPicture]:
    """A JPEG that is resized is no longer kept whole, so its metadata passes to the image."""
    resized, (height, width) = geometry.of_base(base), image.pixels.shape[:2]
    if resized is base:
        return image, base
    across, down = upright_size(base.samples.shape[1], len(base.samples), base.orientation)
    if abs(across * height - down * width) > max(width, height):
        raise HdrCodecError(f"the SDR picture is {across}x{down}, but the HDR image is {width}x{height}", base.name)
    if base.jpeg is None:
        return image, resized
    own, extras = image._extras, read_other_metadata(bytes(base.jpeg))
    unsupported = own.unsupported + extras.unsupported
    extras = replace(own, iptc=extras.iptc or own.iptc, texts=extras.texts or own.texts, unsupported=unsupported)
    return image._described(exif_of(base.jpeg) or image.exif, portable(xmp_of(base.jpeg)) or image.xmp, extras), resized


def _exact_method(method: str | None, max_size: int | None) -> str:
    """It makes a base as compand does, or keeps one as sidecar does, so a caller may have named either."""
    if method is not None:
        check_choice("method", method, METHODS)
    if method == GAINMAP.name or max_size is not None:
        what = "a gain map cannot be exact" if max_size is None else "max_size could be met only by a larger error"
        raise OptionError(f"{what}, so it contradicts lossless and max_error")
    return EXACT.name


def _with_room_for_picture(image: HdrImage, max_size: int) -> HdrImage:
    extras = image._extras
    if extras.video is None or len(extras.video.data) <= max_size // 2:
        return image
    warn("the motion photo's video would take most of the size allowed, so it was left out")
    return image._described(image.exif, image.xmp, replace(extras, video=None))


def write(target: storage.Target, image: HdrImage | ArrayLike, *, format: str | None = None, **options: Any) -> None:
    """Writes a file whole or not at all, in the `format` that its extension names.

    `options` are those of `encode`. Without any but `resize`, `fit`, `strip` and `limits`,
    a TIFF holds the pixels directly.
    For that and for EXR, `sample_type` may be "float32" or "float16", and for TIFF also "uint16".
    `to_primaries` converts the colours, and `to_transfer` is "pq" or "hlg" for the formats that hold such a signal.
    """
    name = storage.name_of(target)
    with error_context(name):
        storage.save(target, serialise(as_image(image), format or format_of(name), **options))


def serialise(
    image: HdrImage,
    format: str,
    *,
    sample_type: str | None = None,
    to_primaries: str | Sequence[float] | None = None,
    to_transfer: str | None = None,
    resize: Size | None = None,
    fit: Size | None = None,
    strip: bool | str = False,
    limits: Limits = DEFAULT_LIMITS,
    **options: Any,
) -> bytes:
    """The bytes of a file. `options` are those of `encode`."""
    formats = writable_formats()
    check_choice("format", format, formats)
    handler = formats[format].handler
    if options and format not in CONTAINERS:
        raise OptionError(f"{', '.join(options)} cannot be set for {format} files, only for JPEG and TIFF")
    if sample_type is not None:
        if options or not handler.sample_types:
            raise OptionError("a sample type can be set only for EXR and for a TIFF that holds the pixels directly")
        check_choice("sample type", sample_type, handler.sample_types)
    signal = _signal_for(formats[format], to_primaries, to_transfer)
    image = image if to_primaries is None else image.to_primaries(to_primaries)
    if options or handler.write is None:
        if options.pop("container", format) != format:
            raise OptionError(f"the container contradicts the format {format!r}")
        return encode(image, container=format, resize=resize, fit=fit, strip=strip, limits=limits, **options)
    if to_primaries is not None and format == "tiff" and image.primaries == "xyz":
        raise OptionError("a TIFF that holds the pixels directly cannot be written in xyz; EXR can")
    image = Geometry(resize=resize, fit=fit).of_image(image, limits)
    image, choice = conformed(image, formats[format], strip), signal or sample_type
    data = handler.write(image) if choice is None else handler.write(image, choice)
    warn_of_unsupported(image, data)
    return data


def _signal_for(format: Format, primaries: str | Sequence[float] | None, transfer: str | None) -> HdrSignal | None:
    """Also checks that the format can name those primaries."""
    wanted, nameable = None if primaries is None else identify(primaries), format.handler.primaries
    if wanted is not None and nameable is not None and wanted not in nameable:
        raise OptionError(f"{format.title} cannot be written in {wanted}, only in {', '.join(nameable)}; EXR can")
    if transfer is not None:
        check_choice("transfer", transfer, HDR_TRANSFERS)
        if not format.handler.writes_signal:
            others = extensions_of(each for each in writable_formats().values() if each.handler.writes_signal)
            raise OptionError(f"a transfer can be chosen only for {others}; {format.title} holds linear light")
    return HdrSignal(transfer or "pq", wanted) if format.handler.writes_signal else None
