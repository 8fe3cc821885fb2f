"""The decoder's first and last steps, for the methods that read a header."""

from dataclasses import replace
from typing import Any, Generic

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Floats, Strips
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage, with_pixels, with_source_base
from hdrcodec.core.limits import Limits
from hdrcodec.core.metadata.exif import upright_size
from hdrcodec.core.provenance import SourceBase
from hdrcodec.core.rows import ArrayRows
from hdrcodec.core.threads import over_strips
from hdrcodec.files.handler import FileWithHeader, upright_image
from hdrcodec.files.info import HeaderInfo, ImageInfo
from hdrcodec.files.sdr import CodedBase
from hdrcodec.methods.header.fingerprint import Change, unpack_fingerprint
from hdrcodec.methods.header.framing import VERSION, Record, shortest, unframe
from hdrcodec.methods.header.header import Body, Header, MethodRecord, header_of_records
from hdrcodec.methods.method import FoundFile, MethodReading

CHANGED = "the picture was changed after it was encoded"


@frozen
class ParsedFile(Generic[Body]):
    """A still image whose header has been read."""

    data: bytes
    file: FileWithHeader
    header: Header[Body]
    info: ImageInfo

    def read_base(
        self, options: MethodReading, *, survives_regrade: bool = False
    ) -> tuple[CodedBase, NDArray[Any] | None, bool]:
        """The base, checked against the fingerprint, then its alpha, and whether it was regraded."""
        picture, alpha = self.file.read(options.limits)
        if picture.samples.dtype != np.uint8:
            raise HdrCodecError(f"{CHANGED}: it no longer has 8 bits")
        coded, fingerprint = CodedBase(ArrayRows(picture.samples), picture.jpeg), self.header.fingerprint
        change = fingerprint.compare(coded.jpeg, coded.samples) if fingerprint else Change.NONE
        if change is Change.DAMAGED:
            raise HdrCodecError("the picture was damaged or changed after it was encoded: bad checksum")
        if change is Change.LARGE and not survives_regrade:
            raise HdrCodecError(f"{CHANGED}, so its HDR data no longer fits")
        if change is Change.SLIGHT:
            options.accept_approximate(
                "the picture was changed slightly or recompressed after it was encoded; the HDR is less accurate"
            )
        if change is Change.LARGE and options.strict:
            raise HdrCodecError(f"{CHANGED}; strict reading refuses that")
        return coded, alpha, change is Change.LARGE

    def upright(self, pixels: Floats, alpha: NDArray[Any] | None) -> HdrImage:
        file, primaries = self.file, self.header.space.primaries
        return upright_image(pixels, primaries, file.orientation, alpha, *file.metadata(), file.premultiplied)

    def image(self, pixels: Floats, alpha: NDArray[Any] | None, *, is_generated: bool) -> HdrImage:
        image = with_pixels(self.upright(pixels, alpha), integer=self.header.integer)
        return self.with_base(image, is_generated=is_generated)

    def with_base(self, image: HdrImage, *, is_generated: bool) -> HdrImage:
        """Records the file's base in the image, unless that base is a compact one, with no tones worth keeping."""
        if is_generated and self.header.exposure is None:
            return image
        base = SourceBase(file=self.data, is_generated=is_generated, exposure=self.header.exposure)
        return with_source_base(image, base)


def parse_header_of(found: FoundFile, layout: MethodRecord[Body]) -> ParsedFile[Body] | None:
    """None unless the file has a header with this method's record."""
    file = found.with_header
    if file is None or (header := header_of_records(found.header_records, layout)) is None:
        return None
    if (file.width, file.height) != (header.width, header.height):
        raise HdrCodecError(
            f"{CHANGED}: it is {file.width}x{file.height}, but its HDR data is for {header.width}x{header.height}"
        )
    info = describe_header(header, layout, found.format.name, file.orientation, len(file.header))
    return ParsedFile(found.data, file, header, info)


def has_changed_base(file: FileWithHeader, limits: Limits) -> bool:
    """Whether another program has edited or recompressed it. Damage is not a change."""
    records = unframe(file.header)
    if not records.keys() >= {Record.IMAGE, Record.SEAL}:
        return False
    size, fingerprint = records[Record.IMAGE].fields("II"), unpack_fingerprint(records[Record.SEAL])
    if size != (file.width, file.height):
        return True
    if fingerprint.is_intact(file.jpeg):
        return False
    try:
        samples = file.read(limits)[0].samples
    except HdrCodecError:  # decoding will report it, and `info` need not
        return False
    if samples.dtype != np.uint8:
        return True
    return fingerprint.compare(file.jpeg, ArrayRows(samples)) in (Change.SLIGHT, Change.LARGE)


def describe_header(
    header: Header[Body], layout: MethodRecord[Body], format: str, orientation: int, size: int
) -> ImageInfo:
    space, parameters = header.space, layout.describe(header.method)
    described = HeaderInfo(
        version=VERSION,
        size=size,
        integer=header.integer,
        minimum=shortest(min(space.low) + header.origin),
        maximum=shortest(max(space.high) + header.origin),
        toe=shortest(space.toe),
        exposure=None if header.exposure is None else shortest(header.exposure),
    )
    return ImageInfo(
        format,
        *upright_size(header.width, header.height, orientation),
        space.channels,
        space.primaries,
        method=layout.method,
        parameters=parameters if header.exposure is None else replace(parameters, look="natural"),
        header=described,
    )


def render_pixels(header: Header[Any], log_planes: Strips) -> Floats:
    pixels = np.empty((header.height, header.width, header.space.channels), np.float32)

    def render(top: int, bottom: int) -> None:
        strip = pixels[top:bottom]
        with np.errstate(over="ignore", invalid="ignore"):  # a hostile header can overflow; the result is clamped
            header.highlights.render(log_planes(top, bottom), header.space, top, strip)
        _to_source_scale(header, strip)

    over_strips(render, header.height, header.width)
    return pixels


def correct_pixels(header: Header[Any], strip: Floats, top: int) -> None:
    """The last steps of `render_pixels`, in place, for a method that gives linear light and not log planes."""
    header.highlights.correct(strip, header.space, top)
    _to_source_scale(header, strip)


def _to_source_scale(header: Header[Any], strip: Floats) -> None:
    if header.origin:
        strip += np.float32(header.origin)
    if header.integer:
        np.rint(strip, out=strip)
