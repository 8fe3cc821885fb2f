"""XMP. It is parsed only to read values; edits are textual, so that the rest of a packet stays as it was."""

import re
from xml.parsers import expat

from hdrcodec.core.errors import HdrCodecError

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
GAIN_MAP = "http://ns.adobe.com/hdr-gain-map/1.0/"
CONTAINER = "http://ns.google.com/photos/1.0/container/"
ITEM = "http://ns.google.com/photos/1.0/container/item/"
APPLE_GAIN_MAP = "http://ns.apple.com/HDRGainMap/1.0/"
NOTE = "http://ns.adobe.com/xmp/note/"
CAMERA = "http://ns.google.com/photos/1.0/camera/"
_TIFF = "http://ns.adobe.com/tiff/1.0/"
_EMPTY_PACKET = (
    '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?><x:xmpmeta xmlns:x="adobe:ns:meta/">'
    f'<rdf:RDF xmlns:rdf="{RDF}">%b</rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
).encode()
_ANY_NAME = r"[\w.-]{1,64}"
_QUOTED = rb"""\s{0,64}=\s{0,64}(?:"[^"<]*"|'[^'<]*')"""
_RDF_START = re.compile(rb"<[\w.-]{1,32}:RDF\b[^<>]*(?<!/)>")
_RDF_END = re.compile(rb"</[\w.-]{1,32}:RDF>")


def properties(packet: bytes, namespace: str) -> dict[str, list[str]]:
    """The values of a namespace's properties, whether attributes, elements or sequences."""
    found: dict[str, list[str]] = {}
    open_elements: list[str | None] = []
    text: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        found.update({key.split()[-1]: [value] for key, value in attributes.items() if key.startswith(namespace + " ")})
        inherited = open_elements[-1] if open_elements else None
        open_elements.append(name.split()[-1] if name.startswith(namespace + " ") else inherited)
        text.clear()

    def end(_: str) -> None:
        if (name := open_elements.pop()) and (value := "".join(text).strip()):
            found.setdefault(name, []).append(value)
        text.clear()

    def refuse(*_: object) -> None:
        raise HdrCodecError("the XMP data has a document type declaration, which could define entities")

    parser = expat.ParserCreate("utf-8", " ")
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text.append
    parser.StartDoctypeDeclHandler = refuse
    try:
        parser.Parse(packet.rstrip(b"\0 \n"), True)
    except expat.ExpatError as error:
        raise HdrCodecError(f"the XMP data is malformed ({error})") from error
    return found


def description(prefix: str, namespace: str, attributes: dict[str, str], children: str = "") -> bytes:
    listed = "".join(f' {prefix}:{name}="{value}"' for name, value in attributes.items())
    start = f'<rdf:Description rdf:about="" xmlns:{prefix}="{namespace}"{listed}'
    return (f"{start}>{children}</rdf:Description>" if children else f"{start}/>").encode()


def is_rdf(packet: bytes) -> bool:
    return _RDF_START.search(packet) is not None


def merged(packet: bytes | None, descriptions: bytes) -> bytes:
    """`descriptions` go first, where simple readers look. A packet that is not RDF is replaced."""
    if packet and (start := _RDF_START.search(packet)):
        if b"xmlns:rdf=" not in packet[: start.end()]:
            descriptions = descriptions.replace(b"<rdf:Description", f'<rdf:Description xmlns:rdf="{RDF}"'.encode())
        return packet[: start.end()] + descriptions + packet[start.end() :]
    return _EMPTY_PACKET % descriptions


def joined(first: bytes, second: bytes) -> bytes:
    """One packet with the descriptions of both."""
    start, end, place = _RDF_START.search(second), _RDF_END.search(second), _RDF_END.search(first)
    if not (start and end and place):
        return first
    return first[: place.start()] + second[start.end() : end.start()] + first[place.start() :]


def without(packet: bytes, namespace: str, names: str = _ANY_NAME) -> bytes:
    """Removes the properties whose names match a pattern. If that is all of them, the namespace goes too."""
    if namespace.encode() not in packet:
        return packet
    declaration = rb"""xmlns(?::([\w.-]{1,64}))?\s{0,8}=\s{0,8}["']%b["']""" % re.escape(namespace.encode())
    for prefix in list(dict.fromkeys(re.findall(declaration, packet)))[:8]:
        if not prefix and names == _ANY_NAME:  # that would match the elements of every other default namespace
            continue
        name = re.escape(prefix + b":" * bool(prefix)) + b"(?:%b)" % names.encode()
        if not re.search(name, packet):  # this search is far quicker than those below, which have no fixed start
            continue
        kept, position = [], 0
        element = re.compile(rb"<(%b)(?:\s[^<>]*?)?(/?)>" % name)
        while found := element.search(packet, position):
            end = found.end() if found[2] else packet.find(b"</%b>" % found[1], found.end()) + len(found[1]) + 3
            if end < found.end():
                break
            kept.append(packet[position : found.start()])
            position = end
        packet = re.sub(rb"\s" + name + _QUOTED, b"", b"".join([*kept, packet[position:]]))
    return re.sub(rb"\s" + declaration, b"", packet) if names == _ANY_NAME else packet


def without_attachments(packet: bytes) -> bytes:
    """Removes what describes data after a JPEG's end: a gain map, or a motion photo's clip."""
    for namespace in (GAIN_MAP, APPLE_GAIN_MAP, CONTAINER, ITEM):
        packet = without(packet, namespace)
    packet = without(packet, CAMERA, r"MotionPhoto\w{0,64}|MicroVideo\w{0,64}")
    return re.sub(rb'<rdf:Description rdf:about=""(?: xmlns:GCamera="[^"]*")?></rdf:Description>', b"", packet)


def portable(packet: bytes | None) -> bytes | None:
    """The packet without its orientation and attachments, for use in another file. None if nothing is left."""
    if not packet:
        return None
    packet = without(without_attachments(packet), _TIFF, "Orientation")
    return None if packet == merged(None, b"") else packet
