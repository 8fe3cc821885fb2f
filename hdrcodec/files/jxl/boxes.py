"""The boxes of a JPEG XL file (ISO/IEC 18181-2): its codestream, its metadata, and what rebuilds a JPEG."""

from hdrcodec.core.errors import wrapping_errors
from hdrcodec.core.frozen import frozen
from hdrcodec.core.limits import Limits
from hdrcodec.core.provenance import UnsupportedMetadata
from hdrcodec.core.threads import thread_count
from hdrcodec.files.heif.boxes import box, boxes
from hdrcodec.files.jxl.bits import BitReader
from hdrcodec.files.jxl.header import read_header
from hdrcodec.files.signatures import JXL_CODESTREAM, JXL_CONTAINER

WHAT = "the JPEG XL file"
EXIF, XMP, GAIN_MAP, JPEG_DATA = b"Exif", b"xml ", b"jhgm", b"jbrd"
_STRUCTURE = {b"JXL ", b"ftyp", b"jxll", b"jxli", b"jxlc", b"jxlp", b"free", b"skip", JPEG_DATA}
_NAMES = {b"jumb": "the JUMBF boxes (content credentials, or the like)", EXIF: "further EXIF", XMP: "further XMP"}
_MOST_UNPACKED = {EXIF: 1 << 24, XMP: 1 << 24, GAIN_MAP: 1 << 27}  # bytes


@frozen
class JxlBoxes:
    codestream: bytes
    others: tuple[tuple[bytes, memoryview, bool], ...] = ()  # each one's kind and body, and whether that is packed

    def has(self, kind: bytes) -> bool:
        return any(found == kind for found, _, _ in self.others)

    def first(self, kind: bytes) -> bytes | None:
        import imagecodecs

        for found, body, is_packed in self.others:
            if found == kind and is_packed and kind in _MOST_UNPACKED:
                with wrapping_errors(f"{WHAT}'s metadata is damaged or implausibly large"):
                    return bytes(imagecodecs.brotli_decode(bytes(body), out=_MOST_UNPACKED[kind]))
            if found == kind:
                return bytes(body)
        return None

    @property
    def exif(self) -> bytes:
        body = self.first(EXIF) or b""
        return body[4 + int.from_bytes(body[:4]) :]

    def unsupported(self) -> tuple[UnsupportedMetadata, ...]:
        """All but the first EXIF, XMP and gain map."""
        kinds = [kind for kind, _, _ in self.others if kind not in _STRUCTURE]
        for kind in {EXIF, XMP, GAIN_MAP}.intersection(kinds):
            kinds.remove(kind)
        names = (_NAMES.get(kind, f"the JPEG XL box {kind.decode('latin-1')!r}") for kind in dict.fromkeys(kinds))
        return tuple(map(UnsupportedMetadata, names))


def parse_boxes(data: bytes) -> JxlBoxes:
    if data.startswith(JXL_CODESTREAM):
        return JxlBoxes(data)
    listed = list(boxes(memoryview(data), WHAT))
    whole = next((bytes(body) for kind, body in listed if kind == b"jxlc"), None)
    others = ((bytes(body[:4]), body[4:], True) if kind == b"brob" else (kind, body, False) for kind, body in listed)
    return JxlBoxes(whole or b"".join(body[4:] for kind, body in listed if kind == b"jxlp"), tuple(others))


def codestream_of(data: bytes) -> bytes:
    return parse_boxes(data).codestream


def pack_boxes(parts: dict[bytes, bytes | None]) -> bytes:
    return JXL_CONTAINER + box(b"ftyp", b"jxl \0\0\0\0jxl ") + b"".join(box(k, v) for k, v in parts.items() if v)


def original_jpeg(data: bytes, limits: Limits) -> bytes | None:
    """The JPEG that the file was recompressed from without loss, if it was."""
    import imagecodecs

    found = parse_boxes(data)
    if not found.has(JPEG_DATA):
        return None
    header = read_header(BitReader(found.codestream))
    limits.check(header.width, header.height)
    with wrapping_errors(f"the JPEG that {WHAT} was made from cannot be rebuilt"):
        return bytes(imagecodecs.jpegxl_decode_jpeg(data, numthreads=thread_count()))
