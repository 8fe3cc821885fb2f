"""Opens gain-map files: JPEG in any dialect, and Apple's HEIC."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from hdrcodec.core.arrays import Bytes
from hdrcodec.core.colour.icc import read_profile
from hdrcodec.core.errors import HdrCodecError, warn
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import Limits, check_part
from hdrcodec.core.metadata.exif import orientation_of, upright, upright_size
from hdrcodec.core.metadata.gain_map import StandardGain, describe_gain
from hdrcodec.files.colour_encoding import icc_tags
from hdrcodec.files.handler import Opened, plain_facts, upright_image
from hdrcodec.files.jpeg.gain_map import GainMap, find_map
from hdrcodec.files.jpeg.metadata import exif_of, icc_of, with_implied_profile, xmp_of
from hdrcodec.files.jpeg.reader import is_420, read_rgb, read_rgb_with_repeated_chroma
from hdrcodec.files.jpeg.segments import COMMENT, Jpeg, parse_jpeg
from hdrcodec.files.sdr import from_jpeg
from hdrcodec.files.signatures import is_heif
from hdrcodec.methods.gainmap.applying import apply_map, with_descending_map
from hdrcodec.methods.gainmap.heif import open_heif_map
from hdrcodec.methods.gainmap.note import PrivateMapMetadata, has_note, private_metadata_of
from hdrcodec.methods.gainmap.options import GainMapReading
from hdrcodec.methods.header.framing import shortest
from hdrcodec.methods.kept_base import KeptBase, remembering
from hdrcodec.methods.method import FoundFile


@dataclass(frozen=True, kw_only=True)
class KeptGainMap(KeptBase):
    """A whole gain-map JPEG, which can be written again without coding either picture anew."""

    jpeg: Jpeg
    gain_map: GainMap


def open_gainmap(found: FoundFile, options: GainMapReading) -> Opened | None:
    if found.format.name != "jpeg":
        return open_heif_map(found.data, options) if is_heif(found.data) else None
    base = parse_jpeg(found.data)
    if (gain_map := find_map(found.data, base)) is None:
        return None
    if isinstance(gain_map.gain, StandardGain) and gain_map.gain.has_hdr_base:
        return _open_hdr_base(found, base, gain_map, gain_map.gain, options)
    return open_with_map(with_implied_profile(base), gain_map, options)


def _open_hdr_base(file: FoundFile, base: Jpeg, found: GainMap, gain: StandardGain, options: GainMapReading) -> Opened:
    if not options.transfer and icc_tags(icc_of(base)).transfer not in ("pq", "hlg"):
        raise HdrCodecError(
            "the gain map leads from an HDR base down to SDR, but the base does not state its transfer; "
            "--transfer says what it is"
        )

    def read_map() -> Bytes:
        return upright(_map_codes(found.picture, base, options.limits), orientation_of(exif_of(base)))

    other = None if gain.in_base_primaries else read_profile(icc_of(found.picture)).primaries
    opened = file.format.handler.open(file.data, options)
    return with_descending_map(opened, read_map, gain, other, _map_facts(found), options.headroom)


def open_with_map(base: Jpeg, found: GainMap, options: GainMapReading) -> Opened:
    profile, orientation = read_profile(icc_of(base)), orientation_of(exif_of(base))
    hdr_primaries = read_profile(icc_of(found.picture)).primaries if icc_of(found.picture) else profile.primaries
    primaries = profile.primaries if found.gain.in_base_primaries else hdr_primaries
    note = private_metadata_of(found.picture) or PrivateMapMetadata(primaries=hdr_primaries)
    _check_shapes(base, found.picture)
    # libultrahdr repeats chroma samples, and the maps that it and we make allow for that.
    repeat_chroma = has_note(found.picture) or found.picture.find(COMMENT, b"Source: google libuhdr")

    read_base = read_rgb_with_repeated_chroma if repeat_chroma and is_420(base) else read_rgb
    read_map = partial(_map_codes, found.picture, base, options.limits)

    def decode() -> HdrImage:
        is_whole = options.headroom is None  # otherwise it is what a screen shows, on that screen's scale
        if note.screen_only and is_whole:
            warn(
                "the file has lost its hdrcodec header, so this is only its display rendition: "
                "highlights are clipped, and colours are less exact"
            )
        stops = note.exposure if is_whole else 0.0
        codes = read_map()
        pixels = apply_map(
            read_base(base, options.limits), profile, codes, found.gain, primaries, options.headroom, -stops
        )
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
    parameters = _map_facts(found)
    if has_note(found.picture):
        parameters |= {"exposure": shortest(note.exposure), "screen_only": note.screen_only}
        parameters |= {"look": "natural" if note.is_natural else "compact"} if note.own_base else {}
    return Opened(
        facts | {"method": "gainmap", "parameters": parameters},
        decode,
        lambda: upright(read_map(), orientation),
    )


def _map_codes(picture: Jpeg, base: Jpeg, limits: Limits) -> Bytes:
    check_part("the gain map", (picture.width, picture.height), (base.width, base.height))
    return read_rgb(picture, limits)


def _map_facts(found: GainMap) -> dict[str, Any]:
    picture = found.picture
    size = {"map_width": picture.width, "map_height": picture.height, "map_channels": len(picture.component_ids)}
    return size | describe_gain(found.gain, found.dialects)


def _check_shapes(base: Jpeg, picture: Jpeg) -> None:
    """Other writers may stretch a map of any shape over the base. Ours has the base's, unless that was changed."""
    across, down = picture.width / max(base.width, 1), picture.height / max(base.height, 1)
    if (abs(across - down) - 0.05 * max(across, down)) * min(base.width, base.height) <= 1:
        return
    shapes = f"it is {base.width}x{base.height}, but its gain map has the shape of {picture.width}x{picture.height}"
    if has_note(picture):
        raise HdrCodecError(f"the picture was changed after it was encoded: {shapes}")
    warn(f"the picture may have been cropped: {shapes}, and was stretched over it")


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
    if screen is None or screen.facts["method"] is None:
        return opened
    facts = {name: value for name, value in screen.facts["parameters"].items() if name not in ("look", "screen_only")}
    decode = opened.decode if options.headroom is None else screen.decode
    return Opened(opened.facts | {"screen_map": facts}, decode, screen.gain_map)
