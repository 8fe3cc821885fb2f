"""Tag directories, as TIFF, EXIF, MPF and maker notes lay them out."""

from dataclasses import dataclass

from hdrcodec.cursor import Cursor
from hdrcodec.errors import HdrCodecError

_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 129: 1}
_INTEGER_LAYOUTS = {1: "B", 3: "H", 4: "I", 8: "h", 9: "i", 13: "I"}


@dataclass(frozen=True)
class Entry:
    type: int
    count: int
    position: int  # of the value
    size: int


@dataclass(frozen=True)
class Directory:
    data: bytes  # offsets count from its start
    order: str
    what: str
    entries: dict[int, Entry]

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
        return cls(data, order, what, entries)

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

    def child(self, tag: int) -> "Directory":
        return self.at(self.data, self.integer(tag), self.order, self.what)
