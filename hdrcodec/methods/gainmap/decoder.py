"""Opens gain-map files: JPEG in any dialect, and Apple's HEIC."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Bytes
from hdrcodec.core.colour.icc import IccProfile, read_profile
from hdrcodec.core.colour.icc_writer import write_profile
from hdrcodec.core.errors import HdrCodecError, blaming, warn
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.exif import orientation_of
from hdrcodec.core.metadata.orientation import upright, upright_size
from hdrcodec.files.handler import Opened, plain_facts, upright_image
from hdrcodec.files.heif.boxes import Heif, parse_heif
from hdrcodec.files.heif.format import heic_codes, heif_icc, open_heic, shown_size, tags_of, turned
from hdrcodec.files.jpeg.metadata import exif_of, icc_of, xmp_of
from hdrcodec.files.jpeg.reader import is_420, read_rgb, read_rgb_with_repeated_chroma
from hdrcodec.files.jpeg.segments import COMMENT, Jpeg, parse_jpeg
from hdrcodec.files.marks import APPLE_HEIC_MAP, is_heif
from hdrcodec.files.sdr import SdrPicture, from_jpeg
from hdrcodec.methods.gainmap.applying import apply_map
from hdrcodec.methods.gainmap.dialects import read_apple
from hdrcodec.methods.gainmap.gains import AppleGain, StandardGain
from hdrcodec.methods.gainmap.jpeg import GainMap, find_map
from hdrcodec.methods.gainmap.note import SourceNote, has_note, note_in
from hdrcodec.methods.gainmap.options import GainMapReading
from hdrcodec.methods.header.records import shortest
from hdrcodec.methods.kept_base import KeptBase, remembering
from hdrcodec.methods.method import FoundFile


@dataclass(frozen=True, kw_only=True)
class KeptGainMap(KeptBase):
    """A whole gain-map JPEG, which can be written again without coding either picture anew."""

    jpeg: Jpeg
    gain_map: GainMap


def open_gainmap(found: FoundFile, options: GainMapReading) -> Opened | None:
    if found.format.name == "jpeg":
        base = parse_jpeg(found.data)
        gain_map = find_map(found.data, base)
        return open_with_map(base, gain_map, options) if gain_map else None
    if is_heif(found.data) and _has_apple_map(heif := parse_heif(found.data)):
        return _open_apple_heic(heif, found.data, options)
    return None


def open_with_map(base: Jpeg, found: GainMap, options: GainMapReading) -> Opened:
    profile, orientation = read_profile(icc_of(base)), orientation_of(exif_of(base))
    hdr_primaries = read_profile(icc_of(found.picture)).primaries if icc_of(found.picture) else profile.primaries
    in_base_primaries = isinstance(found.gain, AppleGain) or found.gain.in_base_primaries
    primaries = profile.primaries if in_base_primaries else hdr_primaries
    note = note_in(found.picture) or SourceNote(primaries=hdr_primaries)
    _check_shapes(base, found.picture)
    # libultrahdr repeats chroma samples, and the maps that it and we make allow for that.
    repeat_chroma = has_note(found.picture) or found.picture.find(COMMENT, b"Source: google libuhdr")

    def read(picture: Jpeg) -> Bytes:
        blocky = picture is base and repeat_chroma and is_420(base)
        return (read_rgb_with_repeated_chroma if blocky else read_rgb)(picture, options.limits)

    def decode() -> HdrImage:
        is_whole = options.headroom is None  # otherwise it is what a screen shows, on that screen's scale
        if note.screen_only and is_whole:
            warn(
                "the file has lost its hdrcodec header, so this is only its display rendition: "
                "highlights are clipped, and colours are less exact"
            )
        stops = note.exposure if is_whole else 0.0
        pixels = apply_map(read(base), profile, read(found.picture), found.gain, primaries, options.headroom, -stops)
        image = upright_image(pixels, primaries, orientation, None, exif_of(base), xmp_of(base))
        image = image.to_primaries(note.primaries)
        if note.integer and is_whole:
            image = replace(image, pixels=np.rint(image.pixels), integer=True)
        # Our own maps, at full strength, give back a source that may have had any scale.
        image._mark_finished(not (is_whole and (stops or note.own_base)))
        details: dict[str, Any] = {
            "picture": partial(from_jpeg, base, options.limits),
            "tailored": note.own_base,
            "exposure": stops,
            "has_look": note.is_natural or not note.own_base,
        }
        if is_whole and not note.screen_only:
            return remembering(image, KeptGainMap, **details, jpeg=base, gain_map=found)
        return remembering(image, **details)

    grey = len(base.component_ids) == len(found.picture.component_ids) == len(found.gain.offsets()) == 1
    facts = plain_facts("jpeg", *upright_size(base.width, base.height, orientation), 1 if grey else 3, note.primaries)
    size = {"map_width": found.picture.width, "map_height": found.picture.height}
    parameters = size | {"map_channels": len(found.picture.component_ids)} | _describe(found.gain, found.dialects)
    if has_note(found.picture):
        parameters |= {"exposure": shortest(note.exposure), "screen_only": note.screen_only}
        parameters |= {"look": "natural" if note.is_natural else "compact"} if note.own_base else {}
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
        image._mark_finished()
        return remembering(image, picture=lambda: SdrPicture(codes, icc or write_profile(primaries)), exposure=0.0)

    facts = plain_facts("heic", width, height, 3, primaries)
    return Opened(facts | {"method": "gainmap", "parameters": _describe(gain, ("apple",))}, decode, read_map)


def with_screen_map(opened: Opened, found: FoundFile, options: GainMapReading) -> Opened:
    """A file with our header, and with what a gain map beside it adds. The header does not need that map."""
    try:
        screen = open_gainmap(found, options)
    except HdrCodecError as error:
        if options.headroom is not None:
            raise
        # Programs that rewrite a JPEG drop what follows it, which is not damage.
        if len(found.data) > len(bytes(parse_jpeg(found.data))):
            warn(f"the map for HDR screens is damaged or truncated, but the HDR image is whole ({error.args[0]})")
        screen = None
    if screen is None:
        return opened
    facts = {name: value for name, value in screen.facts["parameters"].items() if name not in ("look", "screen_only")}
    decode = opened.decode if options.headroom is None else screen.decode
    return Opened(opened.facts | {"screen_map": facts}, decode, screen.gain_map)
