"""The GPS location in XMP: properties of any namespace, keywords and captions, and embedded files."""

import base64
import binascii
import re
from collections.abc import Iterator

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.metadata.gps.text import names_a_position, text_without_gps, warn_of_dropping
from hdrcodec.core.metadata.xmp_tree import Edit, Node, edited, parse_xmp

_GEOGRAPHIC = re.compile(r"georss\.org|opengis\.net|wgs84_pos")  # namespaces
_BASE64 = re.compile(rb"[A-Za-z\d+/]{64,}={0,2}")
_LINE_BREAKS = re.compile(rb"\s|&#x?\w{1,4};")
_HAS_METADATA = re.compile(rb"Exif\0\0|eXIf|^II\*\0|^MM\0\*|<rdf:RDF|Photoshop 3|Raw profile type|\xa9xyz|ISO6709")


def xmp_without_gps(packet: bytes) -> bytes:
    """Never longer than it was. It is empty if the packet cannot be read."""
    try:
        root = parse_xmp(packet)
    except HdrCodecError:
        warn_of_dropping("the XMP data is unreadable, so it")
        return b""
    return edited(packet, (edit for node in root.walk() for edit in _edits(node)))


def _edits(node: Node) -> Iterator[Edit]:
    if names_a_position(node.name) or _GEOGRAPHIC.search(node.namespace):
        yield node.removed()
    elif _is_file_with_metadata(node.value):
        warn_of_dropping(f"the file in the XMP property {node.name}")
        yield node.removed()
    elif (rest := text_without_gps(node.value)) != node.value:
        yield node.set_to(rest) if rest else node.removed()


def _is_file_with_metadata(value: bytes) -> bool:
    """Thumbnails, depth maps and unedited originals are embedded whole, in base64."""
    if not _BASE64.fullmatch(text := _LINE_BREAKS.sub(b"", value)):
        return False
    try:
        return _HAS_METADATA.search(base64.b64decode(text + b"==")) is not None
    except binascii.Error:
        return False
