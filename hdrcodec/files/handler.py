"""What a format's module provides, and what opening a file gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes
from hdrcodec.core.colour.primaries import Primaries
from hdrcodec.core.errors import HdrCodecError, check_choice, check_range
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits
from hdrcodec.core.metadata.exif import upright
from hdrcodec.core.provenance import OtherMetadata, SourceBase
from hdrcodec.files.info import ImageInfo

if TYPE_CHECKING:
    from hdrcodec.core.resizing import Region
    from hdrcodec.files.heif.gain_map import HeifGainMap
    from hdrcodec.files.jpeg.gain_map import GainMap
    from hdrcodec.files.jpeg.segments import Jpeg
    from hdrcodec.files.sdr import CodedBase, SdrPicture

TRANSFERS = ("linear", "srgb", "pq", "hlg")


@frozen(kw_only=True)
class ReadOptions:
    """A method that has options for reading extends this."""

    layer: str | None = None
    transfer: str | None = None
    primaries: str | Sequence[float] | None = None
    white_nits: float | None = None
    limits: Limits = DEFAULT_LIMITS

    def __post_init__(self) -> None:
        if self.white_nits is not None:
            check_range("white_nits", self.white_nits, 1, 10_000)
        if self.transfer is not None:
            check_choice("transfer", self.transfer, TRANSFERS)

    def check_against(self, info: ImageInfo) -> None:
        """Refuses an option that this kind of file would silently ignore."""
        if self.white_nits and info.transfer not in ("pq", "hlg"):
            raise HdrCodecError("white_nits applies only to PQ and HLG files")
        if self.layer and info.layers is None:
            raise HdrCodecError("layer applies only to EXR files")
        if (self.transfer or self.primaries is not None) and info.method:
            raise HdrCodecError("this file's HDR data fixes its transfer and primaries")


@frozen
class Resized:
    """A region of a file's image, and the same region of its base, which is made only if it is needed."""

    image: HdrImage
    base: SourceBase  # without its pixels
    read_codes: Callable[[], Bytes]


@frozen
class Opened:
    """A file whose header has been read."""

    info: ImageInfo
    decode: Callable[[], HdrImage]
    gain_map: Callable[[], Bytes] | None = None  # its upright codes
    # A quicker way to reduce a region than to decode the whole image. It gives None if it would be too inexact.
    decode_resized: Callable[[Region], Resized | None] | None = None


def upright_image(
    pixels: NDArray[Any],
    primaries: Primaries,
    orientation: int,
    alpha: NDArray[Any] | None,
    exif: bytes | None,
    xmp: bytes | None,
    premultiplied: bool | None = None,
) -> HdrImage:
    pixels, alpha = upright(pixels, orientation), None if alpha is None else upright(alpha, orientation)
    return HdrImage(pixels, primaries, alpha=alpha, exif=exif, xmp=xmp, premultiplied=premultiplied)


@frozen(kw_only=True)
class FileWithHeader:
    """An 8-bit file that has our header. Sizes and pixels are as they are stored, not upright."""

    header: bytes
    width: int
    height: int
    orientation: int
    read: Callable[[Limits], tuple[SdrPicture, NDArray[Any] | None]]  # the base and its alpha
    metadata: Callable[[], tuple[bytes | None, bytes | None]]  # EXIF and XMP
    jpeg: Jpeg | None = None  # None in a TIFF
    premultiplied: bool | None = None


@frozen
class SideData:
    """What travels with a base."""

    header: bytes = b""
    gain_map: GainMap | HeifGainMap | None = None
    icc: bytes | None = None  # a profile that holds side data, in place of the base's own


@frozen(kw_only=True)
class Container:
    """A format that can hold a base and its side data. It knows where they go, and nothing of how they were made."""

    codec: str | None  # of a lossy base: "jpeg", "av1" or "hevc"
    most_side: int = 2**32 - 1
    holds_gain_map: bool
    assemble: Callable[[CodedBase, SideData, HdrImage, bool | str], bytes]  # with that image's metadata, and `strip`
    find_header: Callable[[bytes], FileWithHeader | None] | None = None  # None if it has no place for one

    @property
    def is_lossy(self) -> bool:
        return self.codec is not None


@frozen(kw_only=True)
class Handler:
    """Everything that is done with one format. What it cannot do is None."""

    recognises: Callable[[bytes], bool]
    guesses: Callable[[bytes], bool] | None = None  # a slower or weaker test, for a file that no format recognises
    open: Callable[[bytes, ReadOptions], Opened]  # a file that no method claims
    write: Callable[..., bytes] | None = None  # an `HdrImage` directly, with one of `sample_types` if it has any
    sample_types: tuple[str, ...] = ()
    compressions: tuple[str, ...] = ()  # `write` takes one as `compression`
    writes_signal: bool = False  # `write` takes an `HdrSignal` in place of a sample type
    takes_quality: bool = False  # that signal may have one
    write_picture: Callable[[NDArray[Any], HdrImage], bytes] | None = None  # sRGB codes, with an image's metadata
    find_other_metadata: Callable[[bytes], OtherMetadata] | None = None  # unless `open` gives its image those itself
    find_profile: Callable[[bytes], bytes | None] | None = None  # of a grey or RGB picture that is not PQ or HLG
    find_original: Callable[[bytes, Limits], bytes | None] | None = None  # a file that it holds, recompressed
    primaries: tuple[str, ...] | None = None  # those that it can be written in, if not any
    holds: tuple[str, ...] = ()  # of "exif", "xmp", and the fields of `OtherMetadata`
    premultiplies: bool | None = None  # the one kind of alpha that it has, if it has only one
    container: Container | None = None
