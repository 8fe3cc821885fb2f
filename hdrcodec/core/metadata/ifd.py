"""Tag directories, as TIFF, EXIF, MPF and maker notes lay them out."""

import struct
from collections.abc import Collection
from contextlib import suppress
from typing import TypeAlias

from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.frozen import frozen

_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 129: 1}
_INTEGER_LAYOUTS = {1: "B", 3: "H", 4: "I", 8: "h", 9: "i", 13: "I"}


@frozen
class Entry:
    type: int
    count: int
    position: int  # of the value
    size: int


@frozen
class Directory:
    data: bytes  # offsets count from its start
    order: str
    what: str
    entries: dict[int, Entry]
    start: int
    end: int  # where the offset of the next directory stands

    @classmethod
    def first(cls, data: bytes, what: str) -> "Directory":
        if data[:2] not in (b"II", b"MM"):
            raise HdrCodecError(f"{what} has an invalid byte order")
        order = "<" if data.startswith(b"II") else ">"
        return cls.at(data, Cursor(data, what, 4, order).integer("I"), order, what)

    @classmethod
    def at(cls, data: bytes, position: int, order: str, what: str) -> "Directory":
        cursor, entries = Cursor(data, what, position, order), {}
        for _ in range(cursor.integer("H")):
            tag, kind, count, offset = cursor.fields("HHII")
            if kind in _TYPE_SIZES:
                size = count * _TYPE_SIZES[kind]
                entries[tag] = Entry(kind, count, offset if size > 4 else cursor.position - 4, size)
        return cls(data, order, what, entries, position, cursor.position)

    @property
    def following(self) -> int:
        """Where the next directory starts, or 0."""
        return Cursor(self.data, self.what, self.end, self.order).integer("I")

    def cursor(self, tag: int) -> Cursor:
        if tag not in self.entries:
            raise HdrCodecError(f"{self.what} lacks tag {tag}")
        return Cursor(self.data, self.what, self.entries[tag].position, self.order)

    def value(self, tag: int) -> bytes:
        return self.cursor(tag).take(self.entries[tag].size)

    def integer(self, tag: int) -> int:
        cursor = self.cursor(tag)
        cursor.check(self.entries[tag].type in _INTEGER_LAYOUTS, f"type for tag {tag}")
        return cursor.integer(_INTEGER_LAYOUTS[self.entries[tag].type])

    def numbers(self, tag: int, most: int = 8) -> list[float]:
        """Of any type."""
        cursor, entry = self.cursor(tag), self.entries[tag]
        if layout := {**_INTEGER_LAYOUTS, 11: "f", 12: "d"}.get(entry.type):
            return list(cursor.fields(layout * min(entry.count, most)))
        cursor.check(entry.type in (5, 10), f"type for tag {tag}")
        fractions = [cursor.fields("II" if entry.type == 5 else "ii") for _ in range(min(entry.count, most))]
        cursor.check(all(denominator for _, denominator in fractions), f"value for tag {tag}")
        return [numerator / denominator for numerator, denominator in fractions]

    def child(self, tag: int) -> "Directory":
        return self.at(self.data, self.integer(tag), self.order, self.what)

    def unlist(self, body: bytearray, tags: Collection[int]) -> None:
        """Removes entries in `body`, a copy of the data. Later ones move up, but no value does, so offsets hold."""
        rows = [bytes(body[at : at + 12]) for at in range(self.start + 2, self.end, 12)]
        kept = [row for row in rows if struct.unpack_from(self.order + "H", row)[0] not in tags]
        table = b"".join([struct.pack(self.order + "H", len(kept)), *kept, body[self.end : self.end + 4]])
        body[self.start : self.end + 4] = table.ljust(len(body[self.start : self.end + 4]), b"\0")

    def fields(self, children: Collection[int] = ()) -> "Fields":
        """A copy of every readable entry. The tags in `children` point to directories, which are copied too."""
        fields: Fields = {}
        room = len(self.data)  # overlapping values could otherwise multiply a small file
        for tag, entry in self.entries.items():
            with suppress(HdrCodecError):
                if tag in children:
                    fields[tag] = self.child(tag).fields(set(children) - {tag})
                elif (room := room - entry.size) >= 0:
                    fields[tag] = (entry.type, entry.count, self.value(tag))
        return fields


Fields: TypeAlias = dict[int, "tuple[int, int, bytes] | Fields"]
"""By tag: a type, a count and the value's bytes, or a directory."""


def pack_directory(fields: Fields, order: str, position: int) -> bytes:
    """A directory and its values, to be placed at `position`, which must be even."""
    table, values = [struct.pack(order + "H", len(fields))], bytearray()
    for tag, field in sorted(fields.items()):
        offset = position + 6 + 12 * len(fields) + len(values)
        kind, count, value = (4, 1, pack_directory(field, order, offset)) if isinstance(field, dict) else field
        if len(value) > 4:
            values += value + bytes(len(value) % 2)
            value = struct.pack(order + "I", offset)
        table.append(struct.pack(order + "HHI4s", tag, kind, count, value))
    return b"".join([*table, bytes(4), values])
