"""AVIF and HEIC files in PQ or HLG. HEIC needs the `heif` extra."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes
from hdrcodec.core.errors import HdrCodecError, blaming, warn
from hdrcodec.core.extras import import_extra
from hdrcodec.core.image import HdrImage
from hdrcodec.files.handler import Handler, Opened, upright_image
from hdrcodec.files.heif.boxes import Heif, parse_heif
from hdrcodec.files.marks import is_heif
from hdrcodec.files.options import ReadOptions
from hdrcodec.files.samples import integer_alpha
from hdrcodec.files.signals import PQ, Tags, cicp_tags, icc_tags, settle, to_pq

_AVIF_QUALITY, _HEIC_QUALITY = 95, 90
_REC2020_MATRIX = 9


def heif_icc(heif: Heif) -> bytes | None:
    box = heif.first(b"colr", b"prof") or heif.first(b"colr", b"rICC")
    return box.take(box.remaining) if box else None


def tags_of(heif: Heif) -> Tags:
    nclx = heif.first(b"colr", b"nclx")
    tags = cicp_tags(*nclx.fields("HH")) if nclx else Tags()
    return tags if tags.transfer in ("pq", "hlg") or not heif_icc(heif) else icc_tags(heif_icc(heif))


def shown_size(heif: Heif) -> tuple[int, int]:
    height, width, _ = _transformed(
        np.broadcast_to(np.uint8(0), (min(heif.height, 1 << 24), min(heif.width, 1 << 24), 1)), heif
    ).shape
    return width, height


def open_heif(data: bytes, options: ReadOptions) -> Opened:
    heif = parse_heif(data)
    kind = "AVIF" if heif.is_avif else "HEIC"
    depths = heif.first(b"pixi")
    channels = 1 if depths and depths.take(5)[4] == 1 else 3
    meaning = settle(tags_of(heif), options, channels=channels, usual="srgb")
    if meaning.transfer not in ("pq", "hlg") and not options.transfer:
        if b"tmap" in heif.item_types:
            raise HdrCodecError(f"the {kind} file has an ISO gain map (`tmap`), which hdrcodec can apply only in JPEG")
        raise HdrCodecError(f"a plain SDR {kind}: it holds no HDR data")

    def decode() -> HdrImage:
        options.limits.check(*heif.largest)
        options.limits.check(heif.width, heif.height)
        samples, bits = _avif_samples(heif, data) if heif.is_avif else _heic_samples(data)
        alpha = samples[..., -1] / np.float32((1 << bits) - 1) if samples.shape[2] in (2, 4) else None
        # The boxes have turned the picture already; an EXIF orientation only repeats them.
        return upright_image(
            meaning.light(samples[..., : min(channels, 3 if samples.shape[2] > 2 else 1)], bits),
            meaning.primaries,
            1,
            alpha,
            heif.exif,
            heif.xmp,
        )

    return Opened(meaning.facts(kind.lower(), *shown_size(heif), channels), decode)


def _avif_samples(heif: Heif, data: bytes) -> tuple[NDArray[Any], int]:
    import imagecodecs

    configuration = heif.first(b"av1C")
    flags = configuration.take(3)[2] if configuration else 0
    with blaming("the AVIF file is damaged"):
        samples = np.atleast_3d(imagecodecs.avif_decode(data, 0))
    return _transformed(samples, heif), 8 if not flags & 0x40 else 12 if flags & 0x20 else 10


def _transformed(samples: NDArray[Any], heif: Heif) -> NDArray[Any]:
    """Cropped, turned and mirrored, in the order that the standard fixes."""
    if crop := heif.first(b"clap"):
        fields = crop.fields("IIIIiIiI")
        crop.check(all(fields[1::2]), "crop")
        width, height, across, down = (n / d for n, d in zip(fields[::2], fields[1::2], strict=True))
        left, top = round(across + (heif.width - width) / 2), round(down + (heif.height - height) / 2)
        crop.check(
            0 <= left <= heif.width - width and 0 <= top <= heif.height - height and min(width, height) >= 1, "crop"
        )
        samples = samples[top : top + round(height), left : left + round(width)]
    return turned(samples, heif)


def turned(samples: NDArray[Any], heif: Heif) -> NDArray[Any]:
    if turn := heif.first(b"irot"):
        samples = np.rot90(samples, turn.integer("B") & 3)
    if mirror := heif.first(b"imir"):
        samples = np.flip(samples, mirror.integer("B") & 1)
    return samples


def open_heic(data: bytes) -> Any:
    library = import_extra("heif", "reading HEIC")
    with blaming("the HEIC file is damaged"):
        return library.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)


def heic_codes(picture: Any) -> Bytes:
    """8-bit RGB."""
    with blaming("the HEIC file is damaged"):
        samples = np.atleast_3d(np.asarray(picture)) >> picture.info["bit_depth"] - 8
        return np.ascontiguousarray(samples[..., [0, 1, 2] if samples.shape[2] > 2 else [0, 0, 0]], np.uint8)


def _heic_samples(data: bytes) -> tuple[NDArray[Any], int]:
    picture = open_heic(data)
    with blaming("the HEIC file is damaged"):
        return np.atleast_3d(np.array(picture)), picture.info["bit_depth"]


def _pq_colour(image: HdrImage, bits: int) -> tuple[NDArray[np.uint16], int]:
    codes, primaries = to_pq(image, bits)
    planes = [np.broadcast_to(codes, (*codes.shape[:2], 3))]
    if (alpha := integer_alpha(image, np.uint16)) is not None:
        planes.append(alpha[..., None] >> 16 - bits)
    return np.ascontiguousarray(np.concatenate(planes, axis=2)), primaries


def write_avif(image: HdrImage) -> bytes:
    """12-bit PQ, 4:4:4, nearly lossless."""
    import imagecodecs

    if image.exif or image.xmp:
        warn("EXIF and XMP are not written to AVIF")
    codes, primaries = _pq_colour(image, 12)
    tags: dict[str, Any] = {"primaries": primaries, "transfer": PQ, "matrix": _REC2020_MATRIX}
    with blaming("the image cannot be written as AVIF"):
        data = imagecodecs.avif_encode(
            codes, _AVIF_QUALITY, speed=8, bitspersample=12, pixelformat="yuv444", numthreads=4, **tags
        )
    return bytes(data)


def write_heic(image: HdrImage) -> bytes:
    """10-bit PQ, 4:4:4."""
    library = import_extra("heif", "writing HEIC")
    codes, primaries = _pq_colour(image, 10)
    tags = {"color_primaries": primaries, "transfer_characteristics": PQ, "matrix_coefficients": _REC2020_MATRIX}
    options = {
        "quality": _HEIC_QUALITY,
        "chroma": 444,
        "bit_depth": 10,
        "full_range_flag": 1,
        "save_nclx_profile": True,
    }
    out = io.BytesIO()
    with blaming("the image cannot be written as HEIC"):
        mode = "RGBA;16" if codes.shape[2] == 4 else "RGB;16"
        library.encode(
            mode, codes.shape[1::-1], (codes << 6).tobytes(), out, exif=image.exif, xmp=image.xmp, **tags, **options
        )
    return out.getvalue()


# One reader serves both, and tells them apart by their boxes.
AVIF = Handler(recognises=is_heif, open=open_heif, write=write_avif)
HEIC = Handler(recognises=is_heif, open=open_heif, write=write_heic)
