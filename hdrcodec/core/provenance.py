"""What an image knows of the file that it was read from. It is all plain data, so it survives copying and pickling."""

from dataclasses import dataclass

from hdrcodec.core.arrays import Bytes
from hdrcodec.core.frozen import frozen

COMMENT_KEY = "Comment"


@frozen
class Attribute:
    """An attribute of an EXR header, as it is stored."""

    name: str
    kind: str
    value: bytes


@frozen
class MotionVideo:
    """The clip of a motion photo."""

    data: bytes
    moment: int = -1  # of the still picture, in microseconds; -1 if it is not known


@frozen
class UnsupportedMetadata:
    """Something that no writer carries. It survives only inside a base that is kept whole."""

    name: str
    start: bytes = b""  # its first bytes, to check whether a written file still has it


@frozen(kw_only=True)
class OtherMetadata:
    iptc: bytes | None = None  # IIM records
    texts: tuple[tuple[str, bytes], ...] = ()  # a PNG's by their keys, and a JPEG's comments
    attributes: tuple[Attribute, ...] = ()
    video: MotionVideo | None = None
    resolution: tuple[float, float] | None = None  # for printing: pixels an inch, across and down
    unsupported: tuple[UnsupportedMetadata, ...] = ()


NO_OTHER_METADATA = OtherMetadata()


@dataclass(frozen=True, kw_only=True, eq=False)
class SourceBase:
    """The SDR picture in the source file, which a new encode can keep or take its tones from."""

    file: bytes = b""  # the whole of it. A JPEG or TIFF is decoded only if the picture is needed.
    codes: Bytes | None = None  # or else upright grey or RGB pixels, with their profile
    icc: bytes | None = None
    is_generated: bool = False  # hdrcodec rendered it, and can render a better one than a copy would be
    is_expandable: bool = False  # its profile has our tag, which describes it
    has_look: bool = True  # False for a compact base, whose tones are not worth following
    exposure: float | None = None  # the stops at which the file shows the image, if it says
    headroom: float | None = None  # the stops from which a screen shows all of the file's gain map
    reusable_in: str | None = None  # the container of `file`, if that has a gain map which gives exactly this image
    checksums: tuple[int, ...] = ()  # of the HDR pixels that it belongs to


@frozen(kw_only=True)
class Provenance:
    """`core.image` has the rules for which of these survive a change to the image."""

    other_metadata: OtherMetadata = NO_OTHER_METADATA
    is_display_referred: bool = False  # graded for a screen, so it is shown at its own brightness
    metered_gain: float | None = None  # by which a raw file was exposed for its own content
    is_rounded: bool = False  # the source had values that float32 does not hold exactly
    is_half: bool = False  # the source was, or may have been, in half floats
    padding: tuple[float, float] | None = None  # values in this range only fill the frame round a medical scan
    base: SourceBase | None = None
    error_floor: float | None = None  # set if the samples were already quantised to an error bound, with this floor
