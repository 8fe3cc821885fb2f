"""The public functions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike, NDArray

from hdrcodec.codec.encoder import encode_image
from hdrcodec.codec.fitting_size import best_that_fits
from hdrcodec.codec.opened import open_file
from hdrcodec.codec.origin import origin_of
from hdrcodec.core import storage
from hdrcodec.core.arrays import Bytes
from hdrcodec.core.checks import check_choice, check_whole
from hdrcodec.core.errors import HdrCodecError, OptionError, naming
from hdrcodec.core.image import HdrImage, as_image
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits
from hdrcodec.core.repair import finite_pixels
from hdrcodec.editing import Geometry
from hdrcodec.files.exr import write_exr
from hdrcodec.files.handler import Opened
from hdrcodec.files.heif.format import write_avif, write_heic
from hdrcodec.files.pfm import write_pfm
from hdrcodec.files.png import write_png
from hdrcodec.files.radiance.format import write_radiance
from hdrcodec.files.sdr import load_sdr
from hdrcodec.files.table import EXTENSIONS, format_of
from hdrcodec.files.tiff.format import write_deep_tiff
from hdrcodec.options import CONTAINERS, DEFAULT_QUALITY, SAMPLE_TYPES, EncodeOptions, ReadOptions


def encode(
    image: HdrImage | ArrayLike,
    *,
    method: str | None = None,
    container: str = "jpeg",
    quality: float | None = None,
    max_size: int | None = None,
    effort: str = "default",
    sdr: Any = None,
    operator: str | None = None,
    keep_base: bool = True,
    scale: int | None = None,
    standalone: bool = False,
    bank: str = "tent",
    bits: int = 8,
    strip: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> bytes:
    """An ordinary 8-bit JPEG or TIFF from which `decode` gets the HDR back.

    Args:
        method: "compand", "sidecar" or "gainmap". The default is "compand", or "sidecar" with `sdr` or `operator`.
        container: "jpeg" or "tiff".
        quality: 1 to 100, by default 90. It raises both size and fidelity.
        max_size: in bytes. The best quality that fits is used, up to `quality` if that is given.
        effort: "fast" is quicker both ways and gives a baseline JPEG; "thorough" gives a smaller file.
        sdr: the picture to keep as the base: a path, bytes, a binary file, a uint8 array or a Pillow image.
        operator: a tone mapper to make the base.
        keep_base: whether an image read from a gain-map or sidecar file keeps that file's base.
        scale: how many times smaller a sidecar or gain map is.
        standalone: store a sidecar that stays valid when the base is regraded.
        bank: compand's filter bank, "tent" or "haar-decimated".
        bits: compand to as few as 3, in a TIFF.
        strip: leave out EXIF and XMP.
    """
    options = EncodeOptions(
        method=method or ("compand" if sdr is None and operator is None else "sidecar"),
        container=container,
        quality=DEFAULT_QUALITY if quality is None else quality,
        effort=effort,
        keep_base=keep_base,
        scale=scale,
        standalone=standalone,
        bank=bank,
        bits=bits,
        strip=strip,
        repack=quality is None and scale is None and max_size is None,
        limits=limits,
    )
    if sdr is not None and operator is not None:
        raise OptionError("the base can come from sdr or from an operator, but not from both")
    if (sdr is not None or operator is not None) and options.method == "compand":
        raise OptionError("the compand method makes its own base; use sidecar or gainmap to choose one")
    scene = as_image(image)
    with naming(None):
        if operator is not None:
            scene = replace(scene, pixels=finite_pixels(scene.pixels))
            sdr = tonemap(scene, operator)
        base = None if sdr is None else load_sdr(sdr, limits)
        if max_size is None:
            return encode_image(scene, base, options)
        check_whole("max_size", max_size, 1, 2**62)
        return best_that_fits(
            lambda q: encode_image(scene, base, replace(options, quality=q)), max_size, int(quality or 100)
        )


def read(
    source: storage.Source,
    *,
    headroom: float | None = None,
    recovery: str | None = None,
    preview: bool = False,
    layer: str | None = None,
    transfer: str | None = None,
    primaries: str | Sequence[float] | None = None,
    white_nits: float | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> HdrImage:
    """The HDR image in any supported file, given as a path, bytes or a binary file object.

    Args:
        headroom: apply a gain map as a display with this many stops above SDR white would.
        recovery: "linear", "curve" or "advanced", in place of the one that a sidecar file records.
        preview: give a sidecar's small HDR image alone.
        layer: which layer or part of an EXR file. `info` lists them.
        transfer: "linear", "srgb", "pq" or "hlg", in place of the file's tag or the usual assumption.
        primaries: likewise; a name, or eight chromaticities.
        white_nits: the luminance that becomes 1.0 in a PQ or HLG file, by default 203 cd/m2.
    """
    options = {"headroom": headroom, "recovery": recovery, "preview": preview, "layer": layer, "transfer": transfer}
    with naming(storage.name_of(source)):
        return open_source(source, **options, primaries=primaries, white_nits=white_nits, limits=limits).decode()


def decode(data: storage.Source, **options: Any) -> HdrImage:
    """The HDR image in what `encode` returned. It takes the same sources and options as `read`."""
    return read(data, **options)


def still_info(source: storage.Source) -> dict[str, Any]:
    with naming(storage.name_of(source)):
        data = storage.load(source)
        facts = open_source(data).facts
    pixels = max(facts["width"] * facts["height"], 1)
    return facts | {"bytes": len(data), "bits_per_pixel": round(8 * len(data) / pixels, 4)}


def gain_map(source: storage.Source, *, limits: Limits = DEFAULT_LIMITS) -> Bytes:
    """A file's gain map as it is stored, but upright: uint8, grey or RGB. `info` gives its range."""
    with naming(storage.name_of(source)):
        opened = open_source(source, limits=limits)
        if opened.gain_map is None:
            raise HdrCodecError("the file has no gain map")
        codes = opened.gain_map()
    return codes[..., 0] if codes.shape[2] == 1 else codes


def write(target: storage.Target, image: HdrImage | ArrayLike, *, format: str | None = None, **options: Any) -> None:
    """Writes a file whole or not at all, in the `format` that its extension names.

    `options` are those of `encode`. Without any but `strip` and `limits`, a TIFF holds the pixels directly.
    For that and for EXR, `sample_type` may be "float32" or "float16", and for TIFF also "uint16".
    """
    name = storage.name_of(target)
    with naming(name):
        storage.save(target, serialise(as_image(image), format or format_of(name), **options))


def tonemap(image: HdrImage | ArrayLike, operator: str = "subband", **parameters: Any) -> NDArray[Any]:
    """An sRGB picture of the image, as uint8, by the "subband", "adaptive" or "multiscale" operator."""
    from hdrcodec import tonemapping

    with naming(None):
        return tonemapping.apply(tonemapping.configure(operator, parameters), as_image(image))


def edit(
    source: storage.Source,
    *,
    crop: tuple[int, int, int, int] | None = None,
    resize: tuple[int, int] | None = None,
    rotate: float = 0,
    flip: str | None = None,
    format: str | None = None,
    quality: float | None = None,
    strip: bool = False,
    **read_options: Any,
) -> bytes:
    """A file's bytes after these steps, in this order. It keeps its HDR, its method and a supplied base's look.

    Args:
        crop: (width, height, x, y), in the upright picture.
        resize: (width, height).
        rotate: degrees clockwise. A slant is cropped to leave no empty corners.
        flip: "h" or "v".
        format: by default the source's own.
    """
    geometry, limits = (
        Geometry(crop=crop, resize=resize, rotate=rotate, flip=flip),
        read_options.get("limits", DEFAULT_LIMITS),
    )
    with naming(storage.name_of(source)):
        opened = open_source(source, **read_options)
        image, method = opened.decode(), opened.facts["method"]
        format = format or ("jpeg" if method and opened.facts["format"] == "heic" else opened.facts["format"])
        options: dict[str, Any] = {} if quality is None else {"quality": quality}
        if method and format in CONTAINERS:
            options["method"] = "sidecar" if (method, format) == ("gainmap", "tiff") else method
            kept = ("standalone", "bank", "bits") if format == "tiff" else ("standalone", "bank")
            options |= {name: value for name, value in opened.facts["parameters"].items() if name in kept}
            if (origin := origin_of(image)) and not origin.tailored:
                options["sdr"] = geometry.of_base(origin.base())
        return serialise(geometry.of_image(image, limits), format, strip=strip, limits=limits, **options)


def open_source(source: storage.Source, **options: Any) -> Opened:
    return open_file(storage.load(source), ReadOptions(**options))


def serialise(
    image: HdrImage,
    format: str,
    *,
    sample_type: str | None = None,
    strip: bool = False,
    limits: Limits = DEFAULT_LIMITS,
    **options: Any,
) -> bytes:
    check_choice("format", format, EXTENSIONS)
    encoded = format == "jpeg" or (format == "tiff" and bool(options))
    if options and not encoded:
        raise OptionError(f"{', '.join(options)} cannot be set for {format} files, only for JPEG and TIFF")
    if sample_type is not None:
        if encoded or format not in ("exr", "tiff"):
            raise OptionError("a sample type can be set only for EXR and for a TIFF that holds the pixels directly")
        check_choice("sample type", sample_type, SAMPLE_TYPES if format == "tiff" else SAMPLE_TYPES[:2])
    if encoded:
        if options.pop("container", format) != format:
            raise OptionError(f"the container contradicts the format {format!r}")
        return encode(image, container=format, strip=strip, limits=limits, **options)
    image = replace(image, exif=None, xmp=None) if strip else image
    if format == "exr":
        return write_exr(image, sample_type or "float32")
    if format == "tiff":
        return write_deep_tiff(image, sample_type)
    return {"radiance": write_radiance, "pfm": write_pfm, "png": write_png, "avif": write_avif, "heic": write_heic}[
        format
    ](image)
