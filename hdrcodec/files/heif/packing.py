"""Puts items together as an AVIF or HEIC file."""

import struct

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.files.heif.boxes import WHAT, XMP_ITEM, XMP_TYPE, Heif, Item


def box(kind: bytes, *parts: bytes) -> bytes:
    return b"".join([struct.pack(">I4s", 8 + sum(map(len, parts)), kind), *parts])


def pack_heif(heif: Heif) -> bytes:
    """Items are numbered anew. References to items that are not there are left out."""
    numbers = {old: new for new, old in enumerate(heif.items, 1)}
    if len(numbers) > 0xFFFF:
        raise HdrCodecError(f"{WHAT} has too many items")
    items, contents = list(heif.items.values()), [item.content for item in heif.items.values()]
    references = (
        box(kind, struct.pack(f">HH{len(targets)}H", number, len(targets), *(numbers[each] for each in targets)))
        for number, item in enumerate(items, 1)
        for kind, targets in item.references
        if targets and numbers.keys() >= set(targets)
    )
    described = [
        box(b"iinf", struct.pack(">4xH", len(items)), *(_entry(*each) for each in enumerate(items, 1))),
        box(b"iref", bytes(4), *references),
        _properties(items),
    ]

    def head(position: int) -> bytes:
        places = []
        for number, content in enumerate(contents, 1):
            places.append(struct.pack(">HHHII", number, 0, 1, position, len(content)))
            position += len(content)
        handler = box(b"hdlr", bytes(8), b"pict", bytes(13))
        primary = box(b"pitm", struct.pack(">4xH", numbers[heif.primary]))
        locations = box(b"iloc", struct.pack(">4xBBH", 0x44, 0, len(items)), *places)
        return box(b"ftyp", heif.brands) + box(b"meta", bytes(4), handler, primary, locations, *described)

    return head(len(head(0)) + 8) + box(b"mdat", *contents)


def _entry(number: int, item: Item) -> bytes:
    kind = b"mime\0" + XMP_TYPE if item.kind == XMP_ITEM else item.kind
    return box(b"infe", struct.pack(">B2xBHH", 2, item.is_hidden, number, 0), kind, b"\0")


def _properties(items: list[Item]) -> bytes:
    distinct = dict.fromkeys((each.kind, each.body) for item in items for each in item.properties)
    places = {key: place for place, key in enumerate(distinct, 1)}
    if len(places) > 0x7FFF:
        raise HdrCodecError(f"{WHAT} has too many properties")
    associations = [
        struct.pack(">HB", number, len(item.properties))
        + b"".join((0x8000 * each.is_essential + places[each.kind, each.body]).to_bytes(2) for each in item.properties)
        for number, item in enumerate(items, 1)
        if item.properties
    ]
    listed = box(b"ipco", *(box(*key) for key in places))
    return box(b"iprp", listed, box(b"ipma", struct.pack(">II", 1, len(associations)), *associations))
