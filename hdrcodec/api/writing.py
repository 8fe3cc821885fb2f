"""`encode` and `write`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from hdrcodec.api.geometry import Geometry, Size
from hdrcodec.api.planning import EncodeOptions, resolve
from hdrcodec.api.tonemap import tonemap
from hdrcodec.core import storage
from hdrcodec.core.colour.cicp import HDR_TRANSFERS
from hdrcodec.core.colour.primaries import identify
from hdrcodec.core.errors import HdrCodecError, OptionError, check_choice, check_range, check_whole, error_context, warn
from hdrcodec.core.image import HdrImage, as_image, other_metadata_of, with_metadata, with_pixels, with_provenance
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
from hdrcodec.methods.base.coding import LARGE_PICTURE
from hdrcodec.methods.exact import EXACT
from hdrcodec.methods.pipeline import encode_planned
from hdrcodec.methods.plan import Plan
from hdrcodec.methods.searches import best_that_fits, with_fewest_fallbacks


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
    """An ordinary JPEG, TIFF, AVIF or HEIC from which `decode` gets the HDR back.

    Args:
        method: "compand", "sidecar", "gainmap" or "exact". The default is "compand"; with `sdr` or `operator` it is
            "sidecar", and with `lossless` or `max_error` it is "exact".
        container: "jpeg" or "tiff"; or "avif" or "heic", whose only method is "gainmap".
        quality: 1 to 100, by default 90. It raises both size and fidelity.
        max_size: in bytes. The best quality that fits is used, up to `quality` if that is given.
        lossless: keep every bit, with alpha. `quality` then applies only to the base.
        max_error: the largest error in any sample: relative for floats (0.01 is 1%), absolute for integers.
        effort: "fast" searches less and gives a baseline JPEG; "thorough" gives a smaller file.
        look: "natural" has a photographic tone curve, and "compact" is log-encoded, for data. The default is natural,
            except for non-photographic data: integer samples, grey in a TIFF, `bits`, or too wide a range of values.
        exposure: "auto", or stops. It sets how bright the picture is shown, and never the decoded pixels' scale.
        screen: whether a compand or sidecar JPEG also has a map for HDR screens. By default it has, unless the data
            is not photographic.
        sdr: the picture to keep as the base: a path, bytes, a binary file, a uint8 array or a Pillow image.
        operator: a tone mapper to make the base.
        keep_base: whether an image read from a file with a base keeps that base, or under compand its tones.
        scale: how many times smaller a sidecar or gain map is.
        standalone: store a sidecar that stays valid when the base is regraded.
        bank: compand's filter bank, "tent" or "haar-decimated".
        bits: compand to as few as 3, in a TIFF.
        resize, fit: a new size, as for `edit`.
        strip: True leaves out all metadata, and "gps" only the GPS location.
    """
    options = EncodeOptions(
        method=method,
        container=container,
        quality=quality,
        max_size=max_size,
        effort=effort,
        look=look,
        exposure=exposure,
        screen=screen,
        has_sdr=sdr is not None,
        operator=operator,
        keep_base=keep_base,
        strip=strip,
        limits=limits,
        of_methods={
            "lossless": lossless,
            "max_error": max_error,
            "scale": scale,
            "standalone": standalone,
            "bank": bank,
            "bits": bits,
        },
    )
    with error_context(None):
        image, supplied = _inputs(as_image(image), sdr, Geometry(resize=resize, fit=fit), options)
        plan = resolve(options, image)
        if operator is not None:
            image, supplied = _with_operator_base(image, operator, exposure, plan)

        def attempt(given_up: dict[str, Any]) -> bytes:
            return encode_planned(image, supplied, resolve(replace(options, **given_up), image) if given_up else plan)

        data = with_fewest_fallbacks(attempt, plan.fallbacks)
        warn_of_unsupported(image, data)
    if image.pixels.shape[0] * image.pixels.shape[1] > LARGE_PICTURE:
        release_freed_memory()
    return data


def _inputs(
    image: HdrImage, sdr: Any, geometry: Geometry, options: EncodeOptions
) -> tuple[HdrImage, SdrPicture | None]:
    """The image and the supplied base at their new size, with the metadata that the file is to get."""
    supplied = None
    if sdr is not None:
        image, supplied = _with_resized_base(image, load_sdr(sdr, options.limits), geometry, options.container)
    image = conformed(geometry.of_image(image, options.limits), FORMATS[options.container], options.strip)
    return image if options.max_size is None else _without_large_video(image, options.max_size), supplied


def _with_operator_base(
    image: HdrImage, operator: str, exposure: float | str, plan: Plan[Any]
) -> tuple[HdrImage, SdrPicture]:
    if plan.method != EXACT.name:  # NaNs are replaced here, or the operator and the method would each warn of them
        image = with_pixels(image, pixels=finite_pixels(image.pixels))
    parameters = {"exposure": exposure} if operator == "subband" else {}
    return image, load_sdr(tonemap(image, operator, **parameters), plan.limits)


def _with_resized_base(
    image: HdrImage, base: SdrPicture, geometry: Geometry, container: str
) -> tuple[HdrImage, SdrPicture]:
    """Unless a JPEG is kept whole, its metadata passes to the image."""
    resized, (height, width) = geometry.of_base(base), image.pixels.shape[:2]
    if resized is base and container == "jpeg":
        return image, base
    across, down = upright_size(base.samples.shape[1], len(base.samples), base.orientation)
    if resized is not base and abs(across * height - down * width) > max(width, height):
        raise HdrCodecError(f"the SDR picture is {across}x{down}, but the HDR image is {width}x{height}", base.name)
    if base.jpeg is None:
        return image, resized
    present, other = other_metadata_of(image), read_other_metadata(bytes(base.jpeg))
    unsupported = present.unsupported + other.unsupported
    iptc, texts = other.iptc or present.iptc, other.texts or present.texts
    other = replace(present, iptc=iptc, texts=texts, unsupported=unsupported)
    exif, xmp = exif_of(base.jpeg) or image.exif, portable(xmp_of(base.jpeg)) or image.xmp
    return with_metadata(image, exif, xmp, other), resized


def _without_large_video(image: HdrImage, max_size: int) -> HdrImage:
    other = other_metadata_of(image)
    if other.video is None or len(other.video.data) <= max_size // 2:
        return image
    warn("the motion photo's video would take most of the size allowed, so it was left out")
    return with_metadata(image, image.exif, image.xmp, replace(other, video=None))


def write(target: storage.Target, image: HdrImage | ArrayLike, *, format: str | None = None, **options: Any) -> None:
    """Writes a file whole or not at all, in the `format` that its extension names.

    `options` are those of `encode`. Without any but `resize`, `fit`, `strip` and `limits`,
    a TIFF holds the pixels directly, and an AVIF or HEIC a PQ signal.
    For that and for EXR, `sample_type` may be "float32" or "float16", and for TIFF also "uint16".
    For EXR, `compression` is a name such as "zip", "piz" or "none"; by default a sample of the image decides.
    `to_primaries` converts the colours, and `to_transfer` is "pq" or "hlg" for the formats that hold such a signal.
    Beside that, and for JPEG XL, `quality` and `max_size` apply to the signal.
    """
    name = storage.name_of(target)
    with error_context(name):
        storage.save(target, serialise(as_image(image), format or format_of(name), **options))


def serialise(
    image: HdrImage,
    format: str,
    *,
    sample_type: str | None = None,
    compression: str | None = None,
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
    is_lossy_signal = handler.takes_quality and (to_transfer is not None or format not in CONTAINERS)
    coding = {name: options.pop(name) for name in ("quality", "max_size") if is_lossy_signal and name in options}
    if options and format not in CONTAINERS:
        raise OptionError(f"{', '.join(options)} cannot be set for {format} files, only for JPEG, TIFF, AVIF and HEIC")
    if options and is_lossy_signal:
        raise OptionError(f"{', '.join(options)} applies to a gain map, and a transfer to a PQ or HLG signal")
    if sample_type is not None:
        if options or not handler.sample_types:
            raise OptionError("a sample type can be set only for EXR and for a TIFF that holds the pixels directly")
        check_choice("sample type", sample_type, handler.sample_types)
    if compression is not None:
        if not handler.compressions:
            raise OptionError("a compression can be named only for EXR")
        check_choice("compression", compression, handler.compressions)
    signal = None if options and to_transfer is None else _signal_for(formats[format], to_primaries, to_transfer)
    image = image if to_primaries is None else image.to_primaries(to_primaries)
    if options or handler.write is None:
        if options.pop("container", format) != format:
            raise OptionError(f"the container contradicts the format {format!r}")
        return encode(image, container=format, resize=resize, fit=fit, strip=strip, limits=limits, **options)
    if to_primaries is not None and format == "tiff" and image.primaries == "xyz":
        raise OptionError("a TIFF that holds the pixels directly cannot be written in xyz; EXR can")
    image = Geometry(resize=resize, fit=fit).of_image(with_provenance(image, base=None), limits)
    image = conformed(image, formats[format], strip)
    if signal:
        data = _coded_signal(partial(handler.write, image), signal, **coding)
    else:
        layout = {"sample_type": sample_type, "compression": compression}
        data = handler.write(image, **{name: value for name, value in layout.items() if value})
    warn_of_unsupported(image, data)
    return data


def _coded_signal(
    write: Callable[[HdrSignal], bytes], signal: HdrSignal, quality: float | None = None, max_size: int | None = None
) -> bytes:
    check_range("quality", 100 if quality is None else quality, 1, 100)
    if max_size is None:
        return write(replace(signal, quality=quality))
    check_whole("max_size", max_size, 1, 2**62)
    return best_that_fits(lambda each: write(replace(signal, quality=each)), None, max_size, quality or 100)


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
