"""Opens gain-map files: JPEG in any dialect, and Apple's HEIC."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Bytes
from hdrcodec.core.colour.icc import IccProfile, read_profile
from hdrcodec.core.colour.icc_writer import write_profile
from hdrcodec.core.colour.primaries import Primaries
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError, blaming
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.exif import orientation_of
from hdrcodec.core.metadata.orientation import upright, upright_size
from hdrcodec.files.handler import Opened, plain_facts, upright_image
from hdrcodec.files.heif.boxes import Heif, parse_heif
from hdrcodec.files.heif.format import heic_codes, heif_icc, open_heic, shown_size, tags_of, turned
from hdrcodec.files.jpeg.metadata import exif_of, icc_of, xmp_of
from hdrcodec.files.jpeg.reader import is_420, read_rgb, read_rgb_with_repeated_chroma
from hdrcodec.files.jpeg.segments import COMMENT, Jpeg, parse_jpeg
from hdrcodec.files.marks import APP9, APPLE_HEIC_MAP, is_heif
from hdrcodec.files.sdr import SdrPicture, from_jpeg
from hdrcodec.methods.gainmap.applying import apply_map
from hdrcodec.methods.gainmap.dialects import read_apple
from hdrcodec.methods.gainmap.gains import AppleGain, StandardGain
from hdrcodec.methods.gainmap.jpeg import GainMap, find_map
from hdrcodec.methods.gainmap.options import GainMapReading
from hdrcodec.methods.header.colour import unpack_primaries
from hdrcodec.methods.kept_base import KeptBase, remembering
from hdrcodec.methods.method import FoundFile

# It starts a segment in the map that says whether the source had integers, whether the base is ours, and the primaries.
SOURCE_NOTE = b"hdrcodec-source\0"


@dataclass(frozen=True, kw_only=True)
class KeptGainMap(KeptBase):
    """A whole gain-map JPEG, which can be written again without coding either picture anew."""

    jpeg: Jpeg
    gain_map: GainMap


def open_gainmap(found: FoundFile, options: GainMapReading) -> Opened | None:
    if found.format.name == "jpeg":
        base = parse_jpeg(found.data)
        gain_map = find_map(found.data, base)
        return _open_jpeg(base, gain_map, options) if gain_map else None
    if is_heif(found.data) and _has_apple_map(heif := parse_heif(found.data)):
        return _open_apple_heic(heif, found.data, options)
    return None


def _open_jpeg(base: Jpeg, found: GainMap, options: GainMapReading) -> Opened:
    profile, orientation = read_profile(icc_of(base)), orientation_of(exif_of(base))
    hdr_primaries = read_profile(icc_of(found.picture)).primaries if icc_of(found.picture) else profile.primaries
    in_base_primaries = isinstance(found.gain, AppleGain) or found.gain.in_base_primaries
    primaries = profile.primaries if in_base_primaries else hdr_primaries
    integer, tailored, source_primaries = _source(found.picture, hdr_primaries)
    _check_shapes(base, found.picture)
    # libultrahdr repeats chroma samples, and the maps that it and we make allow for that.
    repeat_chroma = found.picture.find(APP9, SOURCE_NOTE) or found.picture.find(COMMENT, b"Source: google libuhdr")

    def read(picture: Jpeg) -> Bytes:
        blocky = picture is base and repeat_chroma and is_420(base)
        return (read_rgb_with_repeated_chroma if blocky else read_rgb)(picture, options.limits)

    def decode() -> HdrImage:
        codes, map_codes = read(base), read(found.picture)
        pixels = apply_map(codes, profile, map_codes, found.gain, primaries, options.headroom)
        image = upright_image(pixels, primaries, orientation, None, exif_of(base), xmp_of(base)).to_primaries(
            source_primaries
        )
        if integer and options.headroom is None:
            image = replace(image, pixels=np.rint(image.pixels), integer=True)
        picture = partial(from_jpeg, base, options.limits)
        if options.headroom is not None:  # the map no longer gives exactly this image
            return remembering(image, picture=picture, tailored=tailored)
        return remembering(image, KeptGainMap, picture=picture, tailored=tailored, jpeg=base, gain_map=found)

    grey = len(base.component_ids) == len(found.picture.component_ids) == len(found.gain.offsets()) == 1
    facts = plain_facts("jpeg", *upright_size(base.width, base.height, orientation), 1 if grey else 3, source_primaries)
    size = {"map_width": found.picture.width, "map_height": found.picture.height}
    parameters = size | {"map_channels": len(found.picture.component_ids)} | _describe(found.gain, found.dialects)
    return Opened(
        facts | {"method": "gainmap", "parameters": parameters},
        decode,
        lambda: upright(read(found.picture), orientation),
    )


def _check_shapes(base: Jpeg, picture: Jpeg) -> None:
    """A map of any size may be stretched over the base, but one of another shape was made for another picture."""
    across, down = picture.width / max(base.width, 1), picture.height / max(base.height, 1)
    if (abs(across - down) - 0.05 * max(across, down)) * min(base.width, base.height) > 1:
        raise HdrCodecError(
            f"the picture was changed after it was encoded: it is {base.width}x{base.height}, "
            f"but its gain map has the shape of {picture.width}x{picture.height}"
        )


def _source(picture: Jpeg, primaries: Primaries) -> tuple[bool, bool, Primaries]:
    for note in picture.find(APP9, SOURCE_NOTE):
        with suppress(HdrCodecError):
            cursor = Cursor(note, "the note")
            return bool(cursor.integer("B")), bool(cursor.integer("B")), unpack_primaries(cursor)
    return False, False, primaries


def _describe(gain: StandardGain | AppleGain, dialects: tuple[str, ...]) -> dict[str, Any]:
    facts: dict[str, Any] = {"dialects": list(dialects), "headroom": round(gain.full_headroom, 6)}
    stops = np.log2(gain.tables(None))
    return facts | {"least_gain": round(float(stops.min()), 6), "most_gain": round(float(stops.max()), 6)}


def _has_apple_map(heif: Heif) -> bool:
    return not heif.is_avif and APPLE_HEIC_MAP in heif.auxiliary_types and tags_of(heif).transfer not in ("pq", "hlg")


def _open_apple_heic(heif: Heif, data: bytes, options: GainMapReading) -> Opened:
    gain = read_apple(heif.map_xmp, heif.exif)
    icc, primaries = heif_icc(heif), tags_of(heif).primaries or "rec709"
    profile = read_profile(icc) if icc else IccProfile(primaries)

    width, height = shown_size(heif)

    def read_map() -> Bytes:
        options.limits.check(*heif.largest)
        picture = open_heic(data)
        with blaming("the HEIC file's gain map is damaged"):
            codes = np.atleast_3d(np.array(picture.get_aux_image(picture.info["aux"][APPLE_HEIC_MAP.decode()][0])))[
                ..., :1
            ]
        # Some files turn only the picture.
        return turned(codes, heif) if (height - width) * (len(codes) - codes.shape[1]) < 0 else codes

    def decode() -> HdrImage:
        map_codes, codes = read_map(), heic_codes(open_heic(data))
        pixels = apply_map(codes, profile, map_codes, gain, primaries, options.headroom)
        image = upright_image(pixels, primaries, 1, None, heif.exif, heif.xmp)
        return remembering(image, picture=lambda: SdrPicture(codes, icc or write_profile(primaries)))

    facts = plain_facts("heic", width, height, 3, primaries)
    return Opened(facts | {"method": "gainmap", "parameters": _describe(gain, ("apple",))}, decode, read_map)
