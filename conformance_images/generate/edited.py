"""Natural bases with the tag in their profile, before and after other programs have changed them."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import tifffile
from making import Case, header_of, saved, scene, with_header
from PIL import Image

from hdrcodec import HdrImage, encode, info
from hdrcodec.core.arrays import Bytes
from hdrcodec.files.jpeg.segments import parse_jpeg
from hdrcodec.files.profile_tag import tag_in, with_tag

EXPOSURE = 17  # its offset in the tag's fields, if the primaries have a name


def cases() -> Iterator[Case]:
    for group in (_untouched, _stale, _resaved, _drawn, _refused):
        yield from group()


def _room() -> Any:
    return np.minimum(scene(45, 31), 8)


def _lossy(codes: Bytes, format: str = "JPEG", **options: Any) -> bytes:
    """Held well below added white, so that no reader's rounding of the ringing can reach it."""
    return saved(np.minimum(codes, 236), format, **options)


def _opened(data: bytes) -> tuple[Bytes, bytes]:
    """The codes and the profile, as an editor gets them."""
    with Image.open(io.BytesIO(data)) as picture:
        return np.array(picture), picture.info["icc_profile"]


def _case(name: str, about: str, data: bytes, *, approximate: bool = True, holds: object = True) -> Case:
    holds = holds and info(data).get("approximate", False) == approximate
    return Case(f"edited/{name}", about, data, as_described=holds)


def _untouched() -> Iterator[Case]:
    jpeg, tiff = encode(_room()), encode(_room(), container="tiff")
    damaged = with_header(tiff, header_of(tiff), iccprofile=_damaged(_opened(tiff)[1]))
    for name, about, data in (
        ("untouched.jpg", "a header that fits, beside a tag and a screen map", jpeg),
        ("untouched.tif", "a header that fits, beside a tag", tiff),
        ("unused-tag.tif", "a header that fits, beside a damaged tag", damaged),
    ):
        yield _case(name, about, data, approximate=False, holds=tag_in(_opened(data)[1]))


def _stale() -> Iterator[Case]:
    data = encode(_room(), screen=False)
    codes, profile = _opened(data)
    flipped = with_header(_lossy(codes[:, ::-1], icc_profile=profile, subsampling=0), header_of(data))
    yield _case("stale-header.jpg", "flipped, with a header of the same size", flipped)

    data = encode(_room(), container="tiff")
    codes, profile = _opened(data)
    cropped = with_header(saved(codes[3:, 5:], "TIFF"), header_of(data), iccprofile=profile)
    yield _case("stale-header.tif", "cropped, with a header of another size", cropped)

    data = encode(_room())
    base = parse_jpeg(data)
    turned = parse_jpeg(_lossy(_opened(data)[0][::-1, ::-1], subsampling=0))
    metadata = [segment for segment in base.metadata if segment.marker in (0xE1, 0xE2)]
    stale = _with_map(bytes(turned.adding(metadata)), data[len(bytes(base)) :])
    yield _case("stale-map.jpg", "turned, with the old screen map and no header", stale, holds=_has_map(stale))


def _with_map(picture: bytes, gain_map: bytes) -> bytes:
    """Points the picture's MPF index at the map."""
    index = picture.index(b"MPF\0") + 4
    order = ">" if picture[index : index + 2] == b"MM" else "<"
    size = picture.index(struct.pack(order + "I", len(gain_map)), index)
    return picture[: size + 4] + struct.pack(order + "I", len(picture) - index) + picture[size + 8 :] + gain_map


def _has_map(data: bytes) -> bool:
    return info(data.replace(b"hdrC", b"none"))["method"] == "gainmap"


def _resaved() -> Iterator[Case]:
    codes, profile = _opened(encode(_room(), container="tiff"))

    def resaved(picture: Bytes, format: str, **options: Any) -> bytes:
        save = _lossy if format in ("JPEG", "AVIF") else saved
        return save(np.ascontiguousarray(picture), format, icc_profile=profile, **options)

    yield _case("cropped.png", "a crop", resaved(codes[2:27, 7:], "PNG"))
    yield _case("turned.jpg", "turned, as baseline 4:2:0", resaved(np.rot90(codes), "JPEG", subsampling=2))
    data = resaved(codes[:, 4:], "JPEG", subsampling=1, progressive=True, orientation=6)
    yield _case("progressive.jpg", "progressive 4:2:2, whose orientation applies before expansion", data)
    yield _case("lossless.webp", "lossless, with orientation 3", resaved(codes, "WEBP", lossless=True, orientation=3))
    glass = np.dstack([codes, np.broadcast_to(np.arange(45, dtype=np.uint8) * 5, codes.shape[:2])])
    yield _case("alpha.png", "alpha, which has no effect, and orientation 5", resaved(glass, "PNG", orientation=5))

    data = resaved(codes[..., 1], "AVIF", quality=100, subsampling="4:0:0", orientation=7)
    yield _case("turned.avif", "grey, with a rotation and a mirror", data, holds=b"irot" in data and b"imir" in data)
    yield _case("colour.avif", "4:4:4 YCbCr", resaved(codes, "AVIF", quality=90, subsampling="4:4:4"))

    deep, halved = io.BytesIO(), codes[:30, :44].reshape(15, 2, 22, 2, 3).mean(axis=(1, 3))
    tifffile.imwrite(deep, np.rint(257 * halved).astype(np.uint16), photometric="rgb", iccprofile=profile)
    yield _case("16-bit.tif", "halved, with fractions of a code", deep.getvalue())
    matted = io.BytesIO()
    tifffile.imwrite(matted, glass, photometric="rgb", extrasamples=["assocalpha"], iccprofile=profile)
    yield _case("premultiplied.tif", "premultiplied alpha, which has no effect either", matted.getvalue())
    yield _case("made-grey.jpg", "made grey, with an RGB profile", resaved(codes[..., 1], "JPEG"))

    counts = np.rint(4095 * (_room()[..., 1] / 8) ** 0.4).astype(np.int16) - 1024
    grey, profile = _opened(encode(counts, container="tiff", look="natural"))
    yield _case("grey.png", "a grey profile and an origin; the result is not rounded", resaved(grey[:, 3:], "PNG"))


def _captioned(codes: Bytes) -> Bytes:
    """A white border, bars of white and of pure red like lettering, and pale ones far from both."""
    picture = np.pad(codes, ((0, 0), (4, 0), (0, 0)), constant_values=255)
    picture[20:27, 8:16:3] = 255
    picture[22:29, 18:20] = 255, 0, 0
    picture[21:29, -16:-2:3] = 244
    picture[21:29, -15:-2:3] = 60
    return picture


def _drawn() -> Iterator[Case]:
    sunny = np.minimum(scene(64, 31), 2) / 4
    sunny[4, 40] = 3e3
    codes, profile = _opened(encode(HdrImage(sunny, "p3"), container="tiff", exposure=2))
    data = saved(_captioned(codes), "PNG", icc_profile=profile)
    yield _case("caption.png", "a white border and captions, in Display P3 with an exposure", data)

    # Flat blocks decode alike in every JPEG reader, and so stay on one side of each threshold.
    framed = np.pad(codes[:24, :40] // 2, ((0, 8), (8, 0), (0, 0)), constant_values=255)
    yield _case("border.jpg", "a white border", saved(framed, icc_profile=profile, subsampling=0))

    lit = np.minimum(scene(64, 48), 0.5)
    lit[4, 4] = 3e3
    labelled, profile = _opened(encode(lit, container="tiff"))
    labelled[30:38, 40:48] = 246
    data = saved(labelled, "PNG", icc_profile=profile)
    yield _case("label.png", "a pale patch of 2% of the picture, so held to the highlights", data)

    dim = np.minimum(_room(), 0.5)
    dim[4, 4] = 60
    codes, profile = _opened(encode(dim, container="tiff"))
    brightened = np.minimum(codes * 1.5, 244).astype(np.uint8)
    yield _case(
        "brightened.png", "brightened, so held to the highlights", saved(brightened, "PNG", icc_profile=profile)
    )


def _reframed(profile: bytes, *, version: int = 1, exposure: float | None = None, extra: bytes = b"") -> bytes:
    """With these changes to the tag, and the right CRC."""
    fields = (tag_in(profile) or b"")[3:-4] + extra
    if exposure is not None:
        fields = fields[:EXPOSURE] + struct.pack(">f", exposure) + fields[EXPOSURE + 4 :]
    body = struct.pack(">BH", version, len(fields)) + fields
    return with_tag(profile, body + struct.pack(">I", zlib.crc32(body)) + extra)


def _damaged(profile: bytes) -> bytes:
    tag = tag_in(profile) or b""
    return with_tag(profile, tag[:-1] + bytes([tag[-1] ^ 1]))


def _refused() -> Iterator[Case]:
    data = encode(_room()[:16, :24], screen=False)
    codes, profile = _opened(data)
    longer = _lossy(codes, icc_profile=_reframed(profile, extra=b"\xff" * 5))
    yield _case("longer-tag.jpg", "bytes to ignore after the tag's fields and its CRC", longer)

    palette, header = io.BytesIO(), header_of(data)
    Image.fromarray(codes).quantize(64).save(palette, "PNG", icc_profile=profile)
    stale = with_header(saved(codes[1:], icc_profile=profile), header[:-1] + bytes([header[-1] ^ 1]))
    for name, reason, content in (
        ("damaged-tag.jpg", "the tag's CRC is wrong", saved(codes, icc_profile=_damaged(profile))),
        ("newer-tag.jpg", "the tag's version is 2", saved(codes, icc_profile=_reframed(profile, version=2))),
        ("exposure.jpg", "the tag's exposure is 129", saved(codes, icc_profile=_reframed(profile, exposure=129))),
        ("damaged-header.jpg", "the header's CRC is wrong, although the tag is valid", stale),
        ("palette.png", "it has a palette, so it is a plain picture", palette.getvalue()),
    ):
        yield Case(f"edited/{name}", reason, content, refused=True)
