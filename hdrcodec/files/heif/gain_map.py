"""A gain map in AVIF or HEIC: a hidden picture, and a `tmap` item that derives the HDR image from it and the base."""

import struct
from dataclasses import replace

from hdrcodec.core.colour.cicp import HDR_TRANSFERS, REC2020_MATRIX
from hdrcodec.core.frozen import frozen
from hdrcodec.core.metadata.gain_map import StandardGain
from hdrcodec.core.metadata.gain_map_formats import write_iso
from hdrcodec.files.heif.boxes import TONE_MAP, Heif, Item, Property

PRIVATE_UUID = bytes.fromhex("6f0d2c5e41b74c0a9e53686472636d70")  # of the property with our private map metadata
_VERSIONS = bytes(5)  # the item's, and the two of ISO 21496-1
_HDR_BITS, _FULL_RANGE, _UNSPECIFIED = 10, 0x80, b"\0\2"


@frozen
class HeifGainMap:
    picture: Heif
    gain: StandardGain
    private_metadata: bytes


def with_gain_map(base: Heif, gain_map: HeifGainMap, size: tuple[int, int]) -> Heif:
    """`size` is the base's, as it is shown."""
    private = Property(b"uuid", PRIVATE_UUID + gain_map.private_metadata)
    picture = gain_map.picture.with_property(private).renumbered(max(base.items) + 1)
    items = base.items | {number: replace(item, is_hidden=True) for number, item in picture.items.items()}
    # The HDR rendition has the base's primaries, and PQ stands for its range.
    primaries = (base.item(base.primary).property_after(b"colr", b"nclx") or _UNSPECIFIED)[:2]
    properties = (
        Property(b"ispe", struct.pack(">4xII", *size)),
        Property(b"pixi", struct.pack(">4x4B", 3, *[_HDR_BITS] * 3)),
        Property(b"colr", b"nclx" + primaries + struct.pack(">2HB", HDR_TRANSFERS["pq"], REC2020_MATRIX, _FULL_RANGE)),
    )
    content, inputs = memoryview(_VERSIONS + write_iso(gain_map.gain)), (base.primary, picture.primary)
    items[max(items) + 1] = Item(TONE_MAP, properties, (content,), ((b"dimg", inputs),))
    return Heif(base.brands + TONE_MAP, items, base.primary)


def tone_map_of(heif: Heif) -> int | None:
    """The `tmap` item whose base is the primary picture."""
    inputs = ((number, item.targets(b"dimg")) for number, item in heif.items.items() if item.kind == TONE_MAP)
    return next((number for number, found in inputs if len(found) == 2 and found[0] == heif.primary), None)


def only_pictures(heif: Heif) -> Heif:
    """The base and its gain map, with their tiles and alpha, and nothing else."""
    wanted, alphas, items = [heif.primary, tone_map_of(heif) or heif.primary], heif.alphas(), {}
    for number in wanted:
        if number not in items:
            items[number] = heif.item(number)
            wanted += [*items[number].targets(b"dimg"), *([alphas[number]] if number in alphas else [])]
    return replace(heif, items=items)


def private_metadata_in(gain_map: Item) -> bytes | None:
    return gain_map.property_after(b"uuid", PRIVATE_UUID)
