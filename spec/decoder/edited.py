"""Part 13: a base that another program has changed."""

import struct
import warnings
import zlib
from collections.abc import Callable

import base
import natural
import numpy as np
import pictures
from conventions import Array, Fields, require
from header import Fingerprint, Image, Natural, read_primaries, split_records
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from operations import REC_709, Primaries, convert, decode, transform

Mask = NDArray[np.bool_]

TAG_START = b"data" + bytes(7) + b"\1hdrcodec\0"


class Approximate(UserWarning):
    """The image comes from the tag."""


# The tag


def profile_entry(profile: bytes, signature: bytes) -> bytes:
    """The data of the profile's first tag with this signature, or nothing."""
    count = min(int.from_bytes(profile[128:132]), (len(profile) - 132) // 12)
    for index in range(count):
        found, offset, size = struct.unpack_from(">4sII", profile, 132 + 12 * index)
        if found == signature:
            return profile[offset : offset + size]
    return b""


class Tag:
    def __init__(self, data: bytes) -> None:
        framing = Fields("the tag", data)
        framing.u8("version", 1, 1)
        body = framing.take(framing.u16("length"))
        require(framing.u32("CRC") == zlib.crc32(data[: 3 + len(body)]), "the tag's CRC is wrong")
        fields = Fields("the tag", body)
        self.primaries = read_primaries(fields)
        self.origin = fields.f32("origin", -(2**31), 2**31)
        self.low = fields.f32("low")
        self.high = fields.f32("high", self.low)
        self.highlights = fields.f32("highlights", 0)
        self.exposure = fields.f32("exposure", -128, 128)
        self.pixel_count = fields.f32("pixel_count")
        self.natural = Natural(fields)


# When it applies


def header_decides(picture: pictures.Picture) -> bool:
    """Rows 2 to 4."""
    if (header := picture.header()) is None:
        return False
    records = split_records(header)
    if not records.keys() >= {"IMAGE", "SEAL"}:
        return True
    image, fingerprint, container = Image(records["IMAGE"]), Fingerprint(records["SEAL"]), picture.base()
    if container is None or container.samples.shape[1:] != (image.height, image.width):
        return False
    return base.is_unchanged(container, fingerprint) or base.is_damaged(container, fingerprint)


def decode_edited(data: bytes) -> tuple[Array, Primaries] | None:
    """The upright image and its primaries, or None if the other parts apply."""
    kind, read = pictures.reader_of(data)
    with pictures.refusing_damage(kind):
        picture = read(data)
        entry = profile_entry(picture.profile, b"hdrC")
        if not entry.startswith(TAG_START) or not picture.eligible or header_decides(picture):
            return None
        tag, P = Tag(entry[len(TAG_START) :]), picture.codes()
    warnings.warn("another program has changed the picture, so the image is approximate", Approximate, stacklevel=1)
    return expand(P, tag), tag.primaries


# Added white


def over_square(combine: Callable[..., Array], M: Array | Mask, r: int) -> Array:
    result = np.pad(M.astype(np.float64), r, mode="edge")
    for axis in (0, 1):
        result = combine(sliding_window_view(result, 2 * r + 1, axis), axis=-1)
    return result


def near(M: Mask, r: int) -> Mask:
    return over_square(np.max, M, r) > 0


def added_white(Q: Array, whitening: float) -> tuple[Mask, Mask, Mask]:
    """The masks `fringe`, `drawn` and `doubtful`."""
    most, least = Q.max(axis=0), Q.min(axis=0)
    white = 30 * Q[0] + 59 * Q[1] + 11 * Q[2] >= 25100 if len(Q) == 3 else Q[0] >= 251
    colour = (whitening >= 0.25) & (most >= 253) & (least <= 40)
    bright = most >= 235
    seeds = white | colour
    pure = seeds & (4 * over_square(np.sum, seeds, 3) >= over_square(np.sum, bright, 3))
    strokes = (most >= 180) & (most - over_square(np.max, over_square(np.min, most, 3), 3) >= 40)
    fringe = near(pure, 2) | (strokes & near(pure, 16))
    doubtful = near(pure, 16) | (strokes & near(over_square(np.sum, strokes, 7) >= 16, 7))
    return fringe, fringe & bright, doubtful


# Expansion


def expand(P: Array, tag: Tag) -> Array:
    Q = np.floor(P + 0.5)
    fringe, drawn, doubtful = added_white(Q, tag.natural.desaturation)
    Z = natural.linear_planes(np.where(drawn, 118, P), False, tag.natural, tag.primaries)
    Z = np.clip(np.nan_to_num(Z), tag.low, tag.high)
    norm, sdr = np.sqrt(np.mean(Z**2, axis=0)), min(2**-tag.exposure, 2.0**120)
    most_lights = min(0.0015 * max(tag.pixel_count, norm.size), 0.03 * norm.size)
    brightened = np.sum(~fringe & (norm > 2 * tag.highlights)) > most_lights
    ceiling = np.where(fringe, sdr, np.where(doubtful | brightened, max(tag.highlights, sdr), np.inf))
    Z = np.where(norm > ceiling, Z * ceiling / norm, Z)
    paint = sdr * decode(Q / 255)
    if len(P) == 3:
        paint = transform(convert(REC_709, tag.primaries), paint)
    return np.where(drawn, paint, Z) + tag.origin
