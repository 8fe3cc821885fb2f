"""An XMP packet as a tree that knows where each part stands, so that an edit leaves all other bytes as they were."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias
from xml.parsers import expat

from hdrcodec.core.errors import HdrCodecError

Edit: TypeAlias = tuple[range, bytes]
"""Bytes of the packet, and what is to replace them."""

_ATTRIBUTE = re.compile(rb"""\s+([^\s=]+)\s*=\s*("[^"]*"|'[^']*')""")
_START_TAG = re.compile(rb"""<[^\s/>]+((?:\s+[^\s=]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*(/?)>""")
# Writers leave padding, bare ampersands and declarations about. None of them bears on the structure.
_HARMLESS = re.compile(rb"[\0-\x08\x0b\x0c\x0e-\x1f&]|<\?xml\s[^<>]*>")
_ROOT = b"<root>"


@dataclass(eq=False)
class Node:
    """An element, an attribute or a comment. RDF lets a simple property be either of the first two."""

    namespace: str
    name: str  # without its prefix; empty for a comment
    span: range
    value_span: range = range(0)
    value: bytes = b""  # as it is written; empty for an element that holds others
    children: list["Node"] = field(default_factory=list)

    def walk(self) -> Iterator["Node"]:
        """Itself and all below it, in the packet's order."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += reversed(node.children)

    @property
    def members(self) -> list["Node"]:
        """A structure's fields or an array's items, whether or not an RDF element wraps them."""
        wrappers = ("Description", "Bag", "Seq", "Alt")
        return [each for child in self.children for each in (child.children if child.name in wrappers else [child])]

    @property
    def fields(self) -> dict[str, "Node"]:
        return {each.name: each for each in self.members}

    @property
    def items(self) -> list["Node"]:
        return [each for each in self.members if each.name == "li"]

    def set_to(self, value: bytes) -> Edit:
        return self.value_span, value

    def removed(self) -> Edit:
        return self.span, b""


def parse_xmp(packet: bytes) -> Node:
    """A nameless root, which holds the packet's outermost elements. A prefix that is not declared is no error."""
    plain = _HARMLESS.sub(lambda found: b" " * len(found[0]), packet)
    parser = expat.ParserCreate("iso-8859-1")  # in which every byte is a character
    namespaces: dict[bytes, str] = {}
    root = Node("", "", range(len(packet)))
    open_elements: list[tuple[Node, int | None]] = []  # and where their content starts, unless the tag is empty
    parents: set[Node] = set()

    def named(name: bytes, span: range) -> Node:
        prefix, _, local = name.rpartition(b":")
        return Node(namespaces.get(prefix, ""), local.decode("latin-1"), span)

    def holding(node: Node, start: int, stop: int) -> Node:
        node.value_span, node.value = range(start, stop), packet[start:stop]
        return node

    def start(name: str, _: object) -> None:
        if not open_elements:
            open_elements.append((root, 0))
            return
        tag = _START_TAG.match(plain, parser.CurrentByteIndex - len(_ROOT))
        assert tag is not None
        attributes = list(_ATTRIBUTE.finditer(plain, *tag.span(1)))
        declarations = [each for each in attributes if each[1].startswith(b"xmlns")]
        namespaces.update({each[1][6:]: each[2][1:-1].decode("latin-1") for each in declarations})
        node = named(name.encode("latin-1"), range(*tag.span()))
        node.children = [
            holding(named(each[1], range(*each.span())), each.start(2) + 1, each.end(2) - 1)
            for each in attributes
            if not each[1].startswith(b"xmlns")
        ]
        open_elements[-1][0].children.append(node)
        parents.add(open_elements[-1][0])
        open_elements.append((node, None if tag[2] else tag.end()))

    def end(_: str) -> None:
        (node, content), position = open_elements.pop(), parser.CurrentByteIndex - len(_ROOT)
        if content is not None:
            node.span = range(node.span.start, plain.find(b">", position) + 1 or len(plain))
            if node not in parents:
                holding(node, content, position)

    def comment(_: str) -> None:
        first = parser.CurrentByteIndex - len(_ROOT)
        last = plain.find(b"-->", first + 4)
        if open_elements:
            open_elements[-1][0].children.append(holding(Node("", "", range(first, last + 3)), first + 4, last))

    parser.StartElementHandler, parser.EndElementHandler, parser.CommentHandler = start, end, comment
    try:
        parser.Parse(_ROOT + plain + b"</root>", True)
    except expat.ExpatError as error:
        raise HdrCodecError(f"the XMP data is malformed ({error})") from error
    return root


def edited(packet: bytes, edits: Iterable[Edit]) -> bytes:
    """An edit that lies within another is ignored."""
    parts, position = [], 0
    for span, new in sorted(edits, key=lambda edit: (edit[0].start, -edit[0].stop)):
        if span.start >= position:
            parts += [packet[position : span.start], new]
            position = span.stop
    return b"".join([*parts, packet[position:]])
