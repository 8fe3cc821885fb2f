"""What the boxes of an AVIF or HEIC file say about its primary image."""

from collections.abc import Iterator
from dataclasses import dataclass

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError

_MOST_PACKETS = 16
_WHAT = "the AVIF or HEIC file"


@dataclass(frozen=True)
class Heif:
    width: int  # as coded
    height: int
    largest: tuple[int, int]  # of any image in the file
    is_avif: bool
    item_types: set[bytes]
    properties: list[tuple[bytes, bytes]]  # of the primary image, in order; a grid's tiles add theirs after
    exif: bytes | None
    xmp: bytes | None
    map_xmp: bytes | None  # of an Apple gain map
    auxiliary_types: list[bytes]

    def first(self, kind: bytes, prefix: bytes = b"") -> Cursor | None:
        found = (body for name, body in self.properties if name == kind and body.startswith(prefix))
        return next((Cursor(body, _WHAT, len(prefix)) for body in found), None)


def parse_heif(data: bytes) -> Heif:
    top = dict(_boxes(data))
    meta = dict(_boxes(top.get(b"meta", b"")[4:]))
    if not meta.keys() >= {b"pitm", b"iinf", b"iprp", b"iloc"}:
        raise HdrCodecError(f"{_WHAT} is truncated, or holds no still image")
    cursor, version, _ = _full_box(meta[b"pitm"])
    primary = cursor.integer("I" if version else "H")
    types = _item_types(meta[b"iinf"])
    groups = dict(_boxes(meta[b"iprp"]))
    listed = list(_boxes(groups.get(b"ipco", b"")))
    associations = _associations(groups.get(b"ipma", b""), len(listed))
    owners = [primary, _references(meta.get(b"iref", bytes(4)), b"dimg").get(primary, -1)]
    properties = [listed[index] for item in owners for index in associations.get(item, [])]
    sizes = [Cursor(body, _WHAT, 4).fields("II") for name, body in (*properties, *listed) if name == b"ispe"]
    if not sizes:
        raise HdrCodecError(f"{_WHAT} gives no image size")
    contents = _contents(
        data, meta, [item for item, kind in types.items() if kind in (b"Exif", b"xmp ")][:_MOST_PACKETS]
    )
    described = _references(meta.get(b"iref", bytes(4)), b"cdsc")
    own = {types[item]: body for item, body in contents.items() if described.get(item, primary) == primary}
    exif = own.get(b"Exif", b"")
    return Heif(
        width=sizes[0][0],
        height=sizes[0][1],
        largest=max(sizes, key=lambda size: size[0] * size[1]),
        is_avif=any(name == b"av1C" for name, _ in properties),
        item_types={*types.values()},
        properties=properties,
        exif=exif[4 + int.from_bytes(exif[:4]) :] or None,
        xmp=own.get(b"xmp "),
        map_xmp=next((body for body in contents.values() if b"HDRGainMapHeadroom" in body), None),
        auxiliary_types=[body[4:].partition(b"\0")[0] for name, body in listed if name == b"auxC"],
    )


def _boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    cursor = Cursor(data, _WHAT)
    while cursor.remaining >= 8:
        size, kind = cursor.fields("I4s")
        yield kind, cursor.take(cursor.integer("Q") - 16 if size == 1 else size - 8 if size else cursor.remaining)


def _full_box(body: bytes) -> tuple[Cursor, int, int]:
    cursor = Cursor(body, _WHAT)
    version, flags = divmod(cursor.integer("I"), 1 << 24)
    return cursor, version, flags


def _item_types(iinf: bytes) -> dict[int, bytes]:
    types = {}
    for _, body in _boxes(iinf[8 if iinf[:1] != b"\0" else 6 :]):
        cursor, version, _ = _full_box(body)
        item, _, kind = cursor.fields("IH4s" if version > 2 else "HH4s")
        types[item] = b"xmp " if kind == b"mime" and b"application/rdf+xml" in body else kind
    return types


def _associations(ipma: bytes, count: int) -> dict[int, list[int]]:
    cursor, version, flags = _full_box(ipma)
    layout, mask = ("H", 0x7FFF) if flags & 1 else ("B", 0x7F)
    found = {}
    for _ in range(cursor.integer("I")):
        item = cursor.integer("I" if version else "H")
        numbers = (number & mask for number in cursor.fields(f"{cursor.integer('B')}{layout}"))
        found[item] = [number - 1 for number in numbers if 1 <= number <= count]
    return found


def _references(iref: bytes, wanted: bytes) -> dict[int, int]:
    """From each item to the first that it refers to."""
    bodies = (body for kind, body in _boxes(iref[4:]) if kind == wanted)
    return {
        source: target for source, _, target in (Cursor(b, _WHAT).fields("IHI" if iref[0] else "HHH") for b in bodies)
    }


def _contents(data: bytes, meta: dict[bytes, bytes], wanted: list[int]) -> dict[int, bytes]:
    """The data of the wanted items that are stored in one piece."""
    cursor, version, _ = _full_box(meta[b"iloc"])
    (offset_size, length_size), (base_size, index_size) = (divmod(byte, 16) for byte in cursor.take(2))
    wide = "I" if version > 1 else "H"
    places = {}
    for _ in range(cursor.integer(wide)):
        item, method = cursor.integer(wide), cursor.integer("H") & 15 if version else 0
        base, extents = int.from_bytes(cursor.take(2 + base_size)[2:]), cursor.integer("H")
        skip = index_size if version else 0
        extent = cursor.take(extents * (skip + offset_size + length_size))[skip:]
        if extents == 1:
            start = base + int.from_bytes(extent[:offset_size])
            places[item] = (
                meta.get(b"idat", b"") if method else data,
                start,
                start + int.from_bytes(extent[offset_size:]),
            )
    return {item: places[item][0][slice(*places[item][1:])] for item in wanted if item in places}
