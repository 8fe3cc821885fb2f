"""AVIF and HEIC files in PQ or HLG. HEIC needs the `heif` extra."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.colour.cicp import HDR_TRANSFERS, REC2020_MATRIX, TRANSFERS_BY_CODE
from hdrcodec.core.errors import HdrCodecError, wrapping_errors
from hdrcodec.core.image import HdrImage, other_metadata_of
from hdrcodec.core.libraries import import_extra
from hdrcodec.core.metadata.exif import PREFIX
from hdrcodec.core.provenance import OtherMetadata, UnsupportedMetadata
from hdrcodec.files.colour_encoding import resolve_tags
from hdrcodec.files.handler import Handler, Opened, ReadOptions
from hdrcodec.files.hdr_signal import PQ_SIGNAL, SIGNAL_PRIMARIES, HdrSignal
from hdrcodec.files.heif.boxes import ALPHA_TYPES, EXIF_ITEM, IPTC_ITEM, XMP_ITEM, Heif, Item, pack_heif, parse_heif
from hdrcodec.files.heif.pictures import HeifPicture
from hdrcodec.files.jpeg.appended import video_in
from hdrcodec.files.samples import integer_alpha
from hdrcodec.files.signatures import is_heif

_AVIF_QUALITY, _HEIC_QUALITY = 95, 90
_VIDEO_BOXES = (b"mpvd", b"sefd")  # of a motion photo: Google's, and Samsung's
_C2PA_BOX = b"uuid" + bytes.fromhex("d8fec3d61b0e483c92975828877ec481")
_ITEM_NAMES = {b"rgan": "the regions of interest"}
_PICTURES = (b"av01", b"hvc1", b"grid")


def open_heif(data: bytes, options: ReadOptions) -> Opened:
    heif = parse_heif(data)
    picture = HeifPicture.primary_of(heif)
    encoding = resolve_tags(picture.tags, options, channels=picture.channels, usual="srgb")
    if not (encoding.is_hdr_signal or options.transfer):
        _refuse(picture, is_linear=encoding.transfer == "linear")

    def decode() -> HdrImage:
        samples = picture.shown_samples(options.limits)
        # The boxes have turned the picture already; an EXIF orientation only repeats them.
        return replace(encoding, premultiplied=samples.premultiplied).image(
            samples.colour, samples.bits, alpha=samples.alpha, exif=heif.exif, xmp=heif.xmp
        )

    return Opened(encoding.info(picture.kind.lower(), *picture.shown_size, picture.channels), decode)


def _refuse(picture: HeifPicture, *, is_linear: bool) -> None:
    maps = [name.decode("latin-1") for name in picture.file.auxiliaries() if b"gain" in name.lower()]
    if maps or any(item.kind == b"tmap" for item in picture.file.items.values()):
        kind = next(iter(maps), "a tmap of another picture")
        raise HdrCodecError(f"the {picture.kind} file has a gain map of a kind that hdrcodec cannot apply ({kind})")
    kind = "linear" if is_linear else "plain SDR"
    raise HdrCodecError(f"a {kind} {picture.kind}: it holds no HDR data; --transfer reads it as it is")


def _find_other_metadata(data: bytes) -> OtherMetadata:
    heif = parse_heif(data)
    kinds = (name for name in heif.auxiliaries() if name not in ALPHA_TYPES and b"gain" not in name.lower())
    unsupported = [UnsupportedMetadata("auxiliary pictures, such as depth or mattes") for _ in kinds]
    parts = {target for item in heif.items.values() for target in item.targets(b"dimg")} | {heif.primary}
    others = (item for number, item in heif.items.items() if item.kind in _PICTURES and number not in parts)
    if b"avis" in heif.brands or any(not (item.targets(b"auxl") or item.targets(b"thmb")) for item in others):
        unsupported.append(UnsupportedMetadata("the file's other pictures"))
    unsupported += _unread_metadata(heif, data)
    videos = (video_in(data, at) for kind in _VIDEO_BOXES if (at := data.find(kind)) > 0)
    iptc, video = heif.about(heif.primary, IPTC_ITEM), next(filter(None, videos), None)
    return OtherMetadata(iptc=iptc, video=video, unsupported=tuple(unsupported))


def _unread_metadata(heif: Heif, data: bytes) -> list[UnsupportedMetadata]:
    kinds = {item.kind for item in heif.items.values() if heif.primary in item.targets(b"cdsc")}
    # Apple keeps its apps' private settings in `uri ` items, as it does in a maker note.
    unread = sorted(kinds - {EXIF_ITEM, XMP_ITEM, IPTC_ITEM, b"uri "})
    names = [_ITEM_NAMES.get(kind, f"metadata of the type {kind.decode('latin-1')!r}") for kind in unread]
    return list(map(UnsupportedMetadata, names + ["the content credentials"] * (_C2PA_BOX in data)))


def _find_profile(data: bytes) -> bytes | None:
    picture = HeifPicture.primary_of(parse_heif(data))
    points = picture.code_points
    return None if points and TRANSFERS_BY_CODE.get(points[1]) in HDR_TRANSFERS else picture.icc


def _codes(image: HdrImage, signal: HdrSignal, bits: int) -> tuple[NDArray[np.uint16], tuple[int, int]]:
    fitted = signal.fit(image)
    planes = [np.broadcast_to(fitted.codes(bits), (*image.pixels.shape[:2], 3))]
    if (alpha := integer_alpha(image, np.uint16)) is not None:
        planes.append(alpha[..., None] >> 16 - bits)
    return np.ascontiguousarray(np.concatenate(planes, axis=2)), fitted.code_points


def write_avif(image: HdrImage, signal: HdrSignal = PQ_SIGNAL) -> bytes:
    """12 bits, 4:4:4, nearly lossless."""
    import imagecodecs

    codes, (primaries, transfer) = _codes(image, signal, 12)
    tags: dict[str, Any] = {"primaries": primaries, "transfer": transfer, "matrix": REC2020_MATRIX}
    with wrapping_errors("the image cannot be written as AVIF"):
        data = imagecodecs.avif_encode(
            codes, _AVIF_QUALITY, speed=8, bitspersample=12, pixelformat="yuv444", numthreads=4, **tags
        )
    return _with_metadata(bytes(data), image)


def _with_metadata(data: bytes, image: HdrImage) -> bytes:
    heif, exif = parse_heif(data), image.exif and bytes(4) + image.exif.removeprefix(PREFIX)
    contents = {EXIF_ITEM: exif, XMP_ITEM: image.xmp, IPTC_ITEM: other_metadata_of(image).iptc}
    about = ((b"cdsc", (heif.primary,)),)
    added = (Item(kind, extents=(memoryview(body),), references=about) for kind, body in contents.items() if body)
    return pack_heif(replace(heif, items=heif.items | dict(enumerate(added, max(heif.items) + 1))))


def write_heic(image: HdrImage, signal: HdrSignal = PQ_SIGNAL) -> bytes:
    """10 bits, 4:4:4."""
    library = import_extra("heif", "writing HEIC")
    codes, (primaries, transfer) = _codes(image, signal, 10)
    tags = {"color_primaries": primaries, "transfer_characteristics": transfer, "matrix_coefficients": REC2020_MATRIX}
    options = {"quality": _HEIC_QUALITY, "chroma": 444, "bit_depth": 10}
    tags |= {"full_range_flag": 1, "save_nclx_profile": True}
    out = io.BytesIO()
    with wrapping_errors("the image cannot be written as HEIC"):
        mode = "RGBA;16" if codes.shape[2] == 4 else "RGB;16"
        library.encode(mode, codes.shape[1::-1], (codes << 6).tobytes(), out, **tags, **options)
    return _with_metadata(out.getvalue(), image)


# One reader serves both, and tells them apart by their boxes.
_SHARED: dict[str, Any] = {
    "recognises": is_heif,
    "open": open_heif,
    "find_other_metadata": _find_other_metadata,
    "find_profile": _find_profile,
}
_WRITTEN: dict[str, Any] = {
    "writes_signal": True,
    "primaries": SIGNAL_PRIMARIES,
    "premultiplies": False,
    "holds": ("exif", "xmp", "iptc"),
}
AVIF = Handler(**_SHARED, write=write_avif, **_WRITTEN)
HEIC = Handler(**_SHARED, write=write_heic, **_WRITTEN)
