"""Reads and writes the boxes of a HEIF file, which is also what AVIF is."""

import struct
from collections.abc import Iterator
from dataclasses import field, replace

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.frozen import frozen

WHAT = "the AVIF or HEIC file"
EXIF_ITEM, XMP_ITEM, IPTC_ITEM, _XMP_TYPE = b"Exif", b"xmp ", b"iptc", b"application/rdf+xml"
TONE_MAP = b"tmap"
ALPHA_TYPES = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1")


@frozen
class Property:
    kind: bytes
    body: bytes
    is_essential: bool = field(default=False, kw_only=True)


@frozen
class Item:
    kind: bytes
    properties: tuple[Property, ...] = ()
    extents: tuple[memoryview, ...] = ()
    references: tuple[tuple[bytes, tuple[int, ...]], ...] = ()  # their kinds, and the items that they lead to
    is_hidden: bool = False

    @property
    def content(self) -> bytes:
        if any(sum(map(len, self.extents)) > len(memoryview(extent.obj)) for extent in self.extents[:1]):
            raise HdrCodecError(f"{WHAT} is damaged: an item is larger than the file")
        return b"".join(self.extents)

    @property
    def auxiliary_type(self) -> bytes:
        return (self.property_after(b"auxC") or b"")[4:].partition(b"\0")[0]

    def property_after(self, kind: bytes, prefix: bytes = b"") -> bytes | None:
        """The rest of the first property of this kind that starts so."""
        found = (each.body for each in self.properties if each.kind == kind and each.body.startswith(prefix))
        return next((body[len(prefix) :] for body in found), None)

    def targets(self, kind: bytes) -> tuple[int, ...]:
        return next((targets for name, targets in self.references if name == kind), ())


@frozen
class Heif:
    brands: bytes
    items: dict[int, Item]
    primary: int

    def item(self, number: int) -> Item:
        if number not in self.items:
            raise HdrCodecError(f"{WHAT} is damaged: it lacks item {number}")
        return self.items[number]

    def renumbered(self, first: int) -> "Heif":
        new = {old: number for number, old in enumerate(self.items, first)}

        def moved(item: Item) -> Item:
            return replace(item, references=tuple((k, tuple(map(new.__getitem__, t))) for k, t in item.references))

        return Heif(self.brands, {new[old]: moved(item) for old, item in self.items.items()}, new[self.primary])

    def with_property(self, added: Property) -> "Heif":
        """On the primary picture. It goes first, because those that crop or turn must be last."""
        item = self.item(self.primary)
        return replace(self, items=self.items | {self.primary: replace(item, properties=(added, *item.properties))})

    def describes(self, metadata: Item, image: int) -> bool:
        """An item that names no image describes the primary one."""
        return image in (metadata.targets(b"cdsc") or (self.primary,))

    def about(self, image: int, kind: bytes) -> bytes | None:
        found = (item for item in self.items.values() if item.kind == kind and self.describes(item, image))
        return next((item.content for item in found), None)

    @property
    def exif(self) -> bytes | None:
        item = self.about(self.primary, EXIF_ITEM) or b""
        return item[4 + int.from_bytes(item[:4]) :] or None

    @property
    def xmp(self) -> bytes | None:
        return self.about(self.primary, XMP_ITEM)

    def auxiliaries(self) -> dict[bytes, int]:
        """The primary image's auxiliary images, by their type."""
        found = ((number, item) for number, item in self.items.items() if self.primary in item.targets(b"auxl"))
        return {item.auxiliary_type: number for number, item in found if item.auxiliary_type}

    def alphas(self) -> dict[int, int]:
        """The alpha of each image that has one. Either a grid or each of its tiles may."""
        found = ((number, item) for number, item in self.items.items() if item.auxiliary_type in ALPHA_TYPES)
        return {image: number for number, item in found for image in item.targets(b"auxl")}


def parse_heif(data: bytes) -> Heif:
    top = {}
    for kind, body in boxes(memoryview(data)):
        top[kind] = body
        if top.keys() >= {b"meta", b"mdat"}:  # some phones append data that is no box
            break
    meta = {kind: bytes(body) for kind, body in boxes(top.get(b"meta", memoryview(b""))[4:])}
    if not meta.keys() >= {b"pitm", b"iinf", b"iprp", b"iloc"}:
        raise HdrCodecError(f"{WHAT} is truncated, or holds no still image")
    if b"mdat" not in top and b"idat" not in meta:
        raise HdrCodecError(f"{WHAT} is truncated")
    cursor, version, _ = _full_box(meta[b"pitm"])
    properties, extents = _properties(meta[b"iprp"]), _extents(data, meta)
    references = _references(meta.get(b"iref", bytes(4)))
    items = {
        number: Item(kind, properties.get(number, ()), extents.get(number, ()), (*references.get(number, ()),), hidden)
        for number, kind, hidden in _item_kinds(meta[b"iinf"])
    }
    return Heif(bytes(top.get(b"ftyp", b"")), items, cursor.integer("I" if version else "H"))


def boxes(data: memoryview, what: str = WHAT) -> Iterator[tuple[bytes, memoryview]]:
    position = 0
    while len(data) - position >= 8:
        head = Cursor(bytes(data[position : position + 16]), what)
        size, kind = head.fields("I4s")
        size = head.integer("Q") if size == 1 else size or len(data) - position
        if not head.position <= size <= len(data) - position:
            raise HdrCodecError(f"{what} is truncated")
        yield kind, data[position + head.position : position + size]
        position += size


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
        _property_boxes(items),
        *_preferences(heif, numbers),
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


def _preferences(heif: Heif, numbers: dict[int, int]) -> Iterator[bytes]:
    """Readers apply a `tmap` only if a group lists it as the better alternative to its base."""
    for number, item in heif.items.items():
        if item.kind == TONE_MAP and item.targets(b"dimg")[:1] == (heif.primary,):
            members = struct.pack(">4x4I", len(numbers) + 1, 2, numbers[number], numbers[heif.primary])
            yield box(b"grpl", box(b"altr", members))
            return


def _full_box(body: bytes | memoryview) -> tuple[Cursor, int, int]:
    cursor = Cursor(bytes(body), WHAT)
    version, flags = divmod(cursor.integer("I"), 1 << 24)
    return cursor, version, flags


def _item_kinds(iinf: bytes) -> Iterator[tuple[int, bytes, bool]]:
    for _, body in boxes(memoryview(iinf)[8 if iinf[:1] != b"\0" else 6 :]):
        cursor, version, flags = _full_box(body)
        number, _, kind = cursor.fields("IH4s" if version > 2 else "HH4s")
        yield number, XMP_ITEM if kind == b"mime" and _XMP_TYPE in bytes(body) else kind, bool(flags & 1)


def _properties(iprp: bytes) -> dict[int, tuple[Property, ...]]:
    groups, found = list(boxes(memoryview(iprp))), {}
    listed = [(kind, bytes(body)) for name, group in groups if name == b"ipco" for kind, body in boxes(group)]
    for cursor, version, flags in (_full_box(body) for name, body in groups if name == b"ipma"):
        layout, essential = ("H", 0x8000) if flags & 1 else ("B", 0x80)
        for _ in range(cursor.integer("I")):
            number = cursor.integer("I" if version else "H")
            links = (divmod(link, essential) for link in cursor.fields(f"{cursor.integer('B')}{layout}"))
            found[number] = tuple(
                Property(*listed[at - 1], is_essential=bool(flag)) for flag, at in links if 1 <= at <= len(listed)
            )
    return found


def _references(iref: bytes) -> dict[int, list[tuple[bytes, tuple[int, ...]]]]:
    found: dict[int, list[tuple[bytes, tuple[int, ...]]]] = {}
    for kind, body in boxes(memoryview(iref)[4:]):
        cursor, layout = Cursor(bytes(body), WHAT), "I" if iref[0] else "H"
        found.setdefault(cursor.integer(layout), []).append((kind, cursor.fields(f"{cursor.integer('H')}{layout}")))
    return found


def _extents(data: bytes, meta: dict[bytes, bytes]) -> dict[int, tuple[memoryview, ...]]:
    cursor, version, _ = _full_box(meta[b"iloc"])
    (offset_size, length_size), (base_size, index_size) = (divmod(byte, 16) for byte in cursor.take(2))
    wide, found = "I" if version > 1 else "H", {}
    for _ in range(cursor.integer(wide)):
        number, method = cursor.integer(wide), cursor.integer("H") & 15 if version else 0
        base, count = int.from_bytes(cursor.take(2 + base_size)[2:]), cursor.integer("H")
        cursor.check(count <= 1 or offset_size + length_size > 0, "item location")
        source, extents = memoryview(meta.get(b"idat", b"") if method else data), []
        for _ in range(count):
            cursor.take(index_size if version else 0)
            start, length = base + int.from_bytes(cursor.take(offset_size)), int.from_bytes(cursor.take(length_size))
            extents.append(source[start : start + length if length else None])
        found[number] = tuple(extents)
    return found


def _entry(number: int, item: Item) -> bytes:
    kind = b"mime\0" + _XMP_TYPE if item.kind == XMP_ITEM else item.kind
    return box(b"infe", struct.pack(">B2xBHH", 2, item.is_hidden, number, 0), kind, b"\0")


def _property_boxes(items: list[Item]) -> bytes:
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
