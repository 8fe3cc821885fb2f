"""Part 8: gain maps, as far as its summary goes. Whatever needs the standards themselves is refused."""

import io
import warnings
from dataclasses import dataclass

import numpy as np
from containers import APP1, APP2, APP9, JPEG_START, Jpeg, coded_bytes, components, is_ycbcr, jpeg_samples, split_jpeg
from conventions import Array, Fields, Refusal, require
from header import NAMED_PRIMARIES, read_primaries
from operations import (
    CIE_XYZ,
    REC_709,
    Primaries,
    adaptation,
    codes,
    convert,
    decode,
    per_channel,
    repeat,
    stretch_rows,
    to_xyz,
    transform,
    white,
)

ISO = b"urn:iso:std:iso:ts:21496:-1\0"
XMP = b"http://ns.adobe.com/xap/1.0/\0"
ULTRA_HDR = b"http://ns.adobe.com/hdr-gain-map/1.0/"
THREE_SETS, BASE_PRIMARIES = 0x80, 0x40
INTEGER, SCREEN_ONLY, GREY = 0x01, 0x02, 0x08
ICC_WHITE = np.array([0.9642, 1, 0.8249])
ICC_TOLERANCE = 0.001  # Profiles for one space differ by their makers' rounding.
UNSUPPORTED = "this gain-map file is outside part 8's summary"


class ScreenOnly(UserWarning):
    """The map was made for display, beside a header that is gone."""


def require_supported(condition: object, cause: str) -> None:
    require(condition, f"{UNSUPPORTED}: {cause}")


# What hdrcodec writes


def find_map(base: Jpeg) -> Jpeg:
    in_xmp = any(ULTRA_HDR in packet for packet in base.find(APP1, XMP))
    require(base.find(APP2, ISO) or in_xmp, "it holds no HDR data")
    require(base.rest.startswith(JPEG_START), "it announces a gain map, but none directly follows the base")
    gain_map = split_jpeg(base.rest)
    require_supported(base.find(APP2, ISO) and gain_map.find(APP2, ISO), "a picture has no ISO 21496-1 metadata")
    return gain_map


# Private map metadata


@dataclass
class PrivateMetadata:
    integer: bool
    primaries: Primaries
    screen_only: bool
    exposure: float
    grey: bool


def read_private_metadata(payloads: list[bytes]) -> PrivateMetadata | None:
    try:
        fields = Fields("the private map metadata", payloads[0])
        integer, _ = fields.flag(), fields.flag()
        primaries = read_primaries(fields)
        flags, exposure = (fields.u8("flags"), fields.f32("exposure", -126, 126)) if len(fields.rest) >= 5 else (0, 0)
        integer = integer or bool(flags & INTEGER)
        return PrivateMetadata(integer, primaries, bool(flags & SCREEN_ONLY), exposure, bool(flags & GREY))
    except (IndexError, Refusal):
        return None


def repeated_chroma(jpeg: Jpeg, size: tuple[int, ...]) -> Array:
    from PIL.JpegImagePlugin import JpegImageFile

    # At half size, libjpeg gives 4:2:0 chroma as it is coded. The JFIF segment tells it that this is YCbCr.
    jfif = b"\xff\xe0\0\x10JFIF\0\1\1\0\0\1\0\1\0\0"
    with JpegImageFile(io.BytesIO(b"\xff\xd8" + jfif + coded_bytes(jpeg))) as picture:
        picture.draft("YCbCr", (picture.width // 2, picture.height // 2))
        return repeat(np.asarray(picture, np.float64).transpose(2, 0, 1)[1:], 2, size)


# Summary


def fraction(fields: Fields, name: str, signed: bool) -> float:
    return int.from_bytes(fields.take(4), signed=signed) / fields.u32(f"denominator of {name}", 1)


def read_sets(metadata: bytes) -> Array:
    """least, most, gamma, base_offset and hdr_offset, each for one channel or three."""
    fields = Fields("the gain map's metadata", metadata)
    version, _, flags = fields.u16("least version"), fields.u16("writer's version"), fields.u8("flags")
    require_supported(version == 0, f"it needs a reader of version {version}")
    require_supported(flags & BASE_PRIMARIES, "the gain applies in the map's primaries")
    require_supported(not flags & ~(THREE_SETS | BASE_PRIMARIES), f"its flags are {flags:#04x}")
    base_headroom, hdr_headroom = (fraction(fields, "headroom", signed=False) for _ in range(2))
    require_supported(base_headroom <= hdr_headroom, "the base is the HDR rendition")
    names = ("least", "most", "gamma", "base_offset", "hdr_offset")
    count = 3 if flags & THREE_SETS else 1
    sets = np.array([[fraction(fields, name, signed=name != "gamma") for name in names] for _ in range(count)]).T
    require(sets[2].all(), "the gain map's gamma is 0")
    return sets


def decode_8_bit(jpeg: Jpeg, repeat_chroma: bool) -> Array:
    """The picture in 8-bit grey or RGB."""
    P = jpeg_samples(jpeg).astype(np.float64)
    if repeat_chroma and is_ycbcr(jpeg) and components(jpeg)[1] == b"\x22\x11\x11" and min(P.shape[1:]) >= 2:
        P[1:] = repeated_chroma(jpeg, P.shape)
    return np.clip(np.floor(codes(P, is_ycbcr(jpeg)) + 0.5), 0, 255)


def profile_tags(base: Jpeg) -> dict[bytes, bytes]:
    # Each segment starts with its number and the count.
    profile = b"".join(segment[2:] for segment in sorted(base.find(APP2, b"ICC_PROFILE\0")))
    require_supported(profile, "the base has no ICC profile")
    fields = Fields("the ICC profile", profile[128:])
    entries = [(fields.take(4), fields.u32("offset"), fields.u32("size")) for _ in range(fields.u32("tags", 0, 100))]
    return {name: profile[offset : offset + size] for name, offset, size in entries}


def fixed_point(data: bytes, count: int) -> Array:
    return np.frombuffer(Fields("an ICC tag", data).take(4 * count), ">i4").astype(np.float64) / 65536


def is_srgb_curve(tag: bytes) -> bool:
    if tag[:4] == b"para" and tag[8:10] == b"\0\3":
        srgb = [2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045]
        return np.allclose(fixed_point(tag[12:], 5), srgb, rtol=0, atol=ICC_TOLERANCE)
    if tag[:4] == b"curv" and (count := int.from_bytes(tag[8:12])) >= 256:
        entries = np.frombuffer(Fields("an ICC tag", tag[12:]).take(2 * count), ">u2") / 65535
        return np.allclose(entries, decode(np.linspace(0, 1, count)), rtol=0, atol=ICC_TOLERANCE / 10)
    return False


def base_primaries(base: Jpeg, channels: int) -> Primaries:
    """Checks that the profile has the sRGB curve, and names its primaries. Grey counts as Rec.709."""
    tags = profile_tags(base)
    require_supported(not any(name.startswith((b"A2B", b"D2B")) for name in tags), "the ICC profile has look-up tables")
    curves = [b"kTRC"] if channels == 1 else [b"rTRC", b"gTRC", b"bTRC"]
    require_supported(
        all(is_srgb_curve(tags.get(name, b"")) for name in curves), "the ICC profile's curve is not sRGB's"
    )
    if channels == 1:
        return REC_709
    matrix = np.column_stack([fixed_point(tags.get(name, b"")[8:], 3) for name in (b"rXYZ", b"gXYZ", b"bXYZ")])
    for named in NAMED_PRIMARIES.values():
        # A profile's matrix is adapted to ICC's own white.
        adapted = adaptation(white(named), ICC_WHITE) @ to_xyz(named)
        if named != CIE_XYZ and np.abs(adapted - matrix).max() <= ICC_TOLERANCE:
            return named
    raise Refusal(f"{UNSUPPORTED}: the ICC profile's primaries are not named ones")


def apply_gain_map(jpeg: Jpeg) -> tuple[Array, Primaries]:
    """The HDR image at full headroom, as it is stored, and its primaries."""
    map_jpeg = find_map(jpeg)
    private = read_private_metadata(map_jpeg.find(APP9, b"hdrcodec-source\0"))
    sets = read_sets(map_jpeg.find(APP2, ISO)[0])
    base = decode_8_bit(jpeg, repeat_chroma=private is not None)
    return applied(base, base_primaries(jpeg, len(base)), decode_8_bit(map_jpeg, repeat_chroma=False), sets, private)


def applied(
    base: Array, primaries: Primaries, gain_map: Array, sets: Array, private: PrivateMetadata | None
) -> tuple[Array, Primaries]:
    """Both pictures run from 0 to 255."""
    least, most, gamma, base_offset, hdr_offset = map(per_channel, sets)
    base = decode(base / 255)
    (_, height, width), (_, m, n) = base.shape, gain_map.shape
    gain_map = stretch_rows(stretch_rows(gain_map, height / m, height).mT, width / n, width).mT
    stops = least + (most - least) * (gain_map / 255) ** (1 / gamma)
    hdr: Array = (base + base_offset) * 2**stops - hdr_offset

    if not private:
        return hdr, primaries
    if private.screen_only:
        warnings.warn("the header is gone, so this is only the display rendition", ScreenOnly, stacklevel=1)
    if private.grey and len(hdr) == 3:
        hdr = hdr[1:2]
    if len(hdr) == 3:
        hdr, primaries = transform(convert(primaries, private.primaries), hdr), private.primaries
    hdr = hdr / 2**private.exposure
    return np.rint(hdr) if private.integer else hdr, primaries
