"""The public functions."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from numpy.typing import ArrayLike, NDArray

from hdrcodec import storage
from hdrcodec.codec.encoder import encode_image
from hdrcodec.codec.opened import open_file
from hdrcodec.errors import OptionError, naming
from hdrcodec.files.exr import write_exr
from hdrcodec.files.heif import write_avif, write_heic
from hdrcodec.files.pfm import write_pfm
from hdrcodec.files.png import write_png
from hdrcodec.files.radiance import write_radiance
from hdrcodec.files.sdr import load_sdr
from hdrcodec.files.tiff import write_deep_tiff
from hdrcodec.image import HdrImage, as_image
from hdrcodec.limits import DEFAULT_LIMITS, Limits
from hdrcodec.options import DEFAULT_QUALITY, SAMPLE_TYPES, EncodeOptions, ReadOptions, check_choice
from hdrcodec.repair import finite_pixels

EXTENSIONS = {
    "jpeg": (".jpg", ".jpeg", ".jpe", ".jfif"),
    "tiff": (".tif", ".tiff"),
    "exr": (".exr",),
    "radiance": (".hdr", ".pic", ".rgbe"),
    "pfm": (".pfm",),
    "png": (".png",),
    "avif": (".avif",),
    "heic": (".heic", ".heif"),
}


def encode(
    image: HdrImage | ArrayLike,
    *,
    method: str | None = None,
    container: str = "jpeg",
    quality: float | None = None,
    sdr: Any = None,
    operator: str | None = None,
    scale: int | None = None,
    standalone: bool = False,
    bank: str = "tent",
    bits: int = 8,
    keep_base: bool = True,
    strip: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> bytes:
    """An ordinary 8-bit JPEG or TIFF from which `decode` gets the HDR back.

    `method` is "compand", or "sidecar" if there is an `sdr` picture (a path, bytes, a binary file, a uint8 array or a
    Pillow image) to keep as the base. `quality` runs from 1 to 100, and raises both size and fidelity.
    `scale` is the sidecar's reduction, and a `standalone` one stays valid when the base is regraded.
    """
    method = method or ("compand" if sdr is None and operator is None else "sidecar")
    options = EncodeOptions(
        method=method,
        container=container,
        quality=DEFAULT_QUALITY if quality is None else quality,
        scale=scale,
        standalone=standalone,
        bank=bank,
        bits=bits,
        keep_base=keep_base,
        strip=strip,
        repack=quality is None and scale is None,
        limits=limits,
    )
    if sdr is not None and operator is not None:
        raise OptionError("the base can come from sdr or from an operator, but not from both")
    if (sdr is not None or operator is not None) and method == "compand":
        raise OptionError("the compand method makes its own base; use sidecar or gainmap to choose one")
    image = as_image(image)
    if operator is not None:
        image = replace(image, pixels=finite_pixels(image.pixels))
        sdr = tonemap(image, operator)
    return encode_image(image, None if sdr is None else load_sdr(sdr, limits), options)


def tonemap(image: HdrImage | ArrayLike, operator: str = "subband", **parameters: Any) -> NDArray[Any]:
    """An sRGB picture of the image, as uint8, by the "subband", "adaptive" or "multiscale" operator."""
    from hdrcodec import tonemapping

    return tonemapping.apply(tonemapping.configure(operator, parameters), as_image(image))


def read(
    source: storage.Source,
    *,
    recovery: str | None = None,
    preview: bool = False,
    headroom: float | None = None,
    layer: str | None = None,
    transfer: str | None = None,
    primaries: str | Sequence[float] | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> HdrImage:
    """The HDR image in any supported file, given as a path, bytes or a binary file object.

    For a file with a sidecar, `recovery` overrides the recorded one, and `preview` gives the small HDR image alone.
    """
    options = ReadOptions(
        recovery=recovery,
        preview=preview,
        headroom=headroom,
        layer=layer,
        transfer=transfer,
        primaries=primaries,
        limits=limits,
    )
    with naming(storage.name_of(source)):
        return open_file(storage.load(source), options).decode()


def decode(data: storage.Source, **options: Any) -> HdrImage:
    """The HDR image in what `encode` returned. It takes the same sources and options as `read`."""
    return read(data, **options)


def info(source: storage.Source) -> dict[str, Any]:
    """A file's format, method, size and parameters, ready for `json.dumps`. No pixels are decoded."""
    with naming(storage.name_of(source)):
        data = storage.load(source)
        facts = open_file(data, ReadOptions()).facts
    pixels = max(facts["width"] * facts["height"], 1)
    return facts | {"bytes": len(data), "bits_per_pixel": round(8 * len(data) / pixels, 4)}


def write(
    target: storage.Target,
    image: HdrImage | ArrayLike,
    *,
    format: str | None = None,
    sample_type: str | None = None,
    **options: Any,
) -> None:
    """Writes a file whole or not at all, in the `format` that its extension names.

    `options` are those of `encode`. A TIFF is encoded to 8 bits if there are any, and otherwise holds the pixels
    directly, as `sample_type`: "float32", "float16" or "uint16".
    """
    name = storage.name_of(target)
    with naming(name):
        data = serialise(as_image(image), format or format_of(name), sample_type, options)
        storage.save(target, data)


def format_of(name: str | None) -> str:
    suffix = PurePath(name or "").suffix.lower()
    for format, suffixes in EXTENSIONS.items():
        if suffix in suffixes:
            return format
    choices = ", ".join(suffixes[0] for suffixes in EXTENSIONS.values())
    raise OptionError(f"{name}: the extension must be one of {choices}" if name else "a stream needs `format=`")


def serialise(image: HdrImage, format: str, sample_type: str | None, options: dict[str, Any]) -> bytes:
    check_choice("format", format, EXTENSIONS)
    encoded = format == "jpeg" or (format == "tiff" and bool(options))
    if options and not encoded:
        raise OptionError(f"{', '.join(options)} cannot be set for {format} files, only for JPEG and TIFF")
    if sample_type is not None:
        if encoded or format not in ("exr", "tiff"):
            raise OptionError("a sample type can be set only for EXR and for a TIFF that holds the pixels directly")
        check_choice("sample type", sample_type, SAMPLE_TYPES if format == "tiff" else SAMPLE_TYPES[:2])
    if encoded:
        if options.get("container", format) != format:
            raise OptionError(f"the container {options['container']!r} contradicts the format {format!r}")
        options = options | {"container": format}
        return encode(image, **options)
    if format == "exr":
        return write_exr(image, sample_type or "float32")
    if format == "tiff":
        return write_deep_tiff(image, sample_type)
    writers = {"radiance": write_radiance, "pfm": write_pfm, "png": write_png, "avif": write_avif, "heic": write_heic}
    return writers[format](image)
