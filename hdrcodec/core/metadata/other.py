"""What a file carries besides its picture, EXIF and XMP."""

from dataclasses import dataclass

COMMENT_KEY = "Comment"


@dataclass(frozen=True)
class Attribute:
    """Of an EXR header, as it is stored."""

    name: str
    kind: str
    value: bytes


@dataclass(frozen=True)
class MotionVideo:
    """The clip of a motion photo."""

    data: bytes
    moment: int = -1  # of the still picture, in microseconds; -1 if it is not known


@dataclass(frozen=True)
class UnsupportedMetadata:
    """Something that no writer carries. It survives only inside a base that is kept whole."""

    name: str
    start: bytes = b""  # by which to find it there


@dataclass(frozen=True, kw_only=True)
class OtherMetadata:
    iptc: bytes | None = None  # IIM records
    texts: tuple[tuple[str, bytes], ...] = ()  # a PNG's by their keys, and a JPEG's comments
    attributes: tuple[Attribute, ...] = ()
    video: MotionVideo | None = None
    unsupported: tuple[UnsupportedMetadata, ...] = ()


NO_OTHER_METADATA = OtherMetadata()
