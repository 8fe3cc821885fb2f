"""Part 8: a gain map in AVIF, laid out as hdrcodec writes it."""

import struct

import containers
import pictures
from conventions import Array, require
from gain_maps import applied, read_private_metadata, read_sets, require_supported
from header import NAMED_PRIMARIES
from operations import Primaries

PRIVATE_UUID = bytes.fromhex("6f0d2c5e41b74c0a9e53686472636d70")
SRGB_TRANSFER = 13
PRIMARIES = {1: NAMED_PRIMARIES[0], 12: NAMED_PRIMARIES[1], 9: NAMED_PRIMARIES[2]}  # by their codes in H.273


def apply_gain_map(data: bytes) -> tuple[Array, Primaries]:
    """The upright HDR image at full headroom, and its primaries."""
    with pictures.refusing_damage("AVIF"):
        meta = pictures.meta_boxes(data)
        derived = [body for name, body in containers.boxes(meta.get(b"iref", b"")[4:]) if name == b"dimg"]
        require(b"tmap" in meta[b"iinf"] and derived, "it holds no HDR data")
        require_supported(len(derived) == 1 and meta[b"iloc"][:6] == b"\0\0\0\0\x44\0", "it has another layout")
        tone_map, _, _, map_item = struct.unpack(">4H", derived[0])
        places = {item: data[at : at + size] for item, at, size in struct.iter_unpack(">H4xII", meta[b"iloc"][8:])}
        require(places[tone_map][:1] == b"\0", "the tmap item's version is not 0")

        # The library decodes only the primary picture, so the map is made the primary one of a copy.
        at = data.index(b"pitm") + 8
        map_file = data[:at] + map_item.to_bytes(2) + data[at + 2 :]
        properties = pictures.primary_properties(pictures.meta_boxes(map_file))
        payloads = [body[16:] for name, body in properties if name == b"uuid" and body.startswith(PRIVATE_UUID)]
        colours = [body for name, body in pictures.primary_properties(meta) if name == b"colr"]
        code, transfer = struct.unpack_from(">HH", colours[0], 4)
        require_supported(len(colours) == 1 and code in PRIMARIES and transfer == SRGB_TRANSFER, "its base's colour")
        base, gain_map = (pictures.avif(file).codes() for file in (data, map_file))
    return applied(base, PRIMARIES[code], gain_map, read_sets(places[tone_map][1:]), read_private_metadata(payloads))
