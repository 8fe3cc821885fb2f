"""TIFF files through tifffile, and our header in a private tag."""

import io
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec import __version__
from hdrcodec.core.errors import HdrCodecError, listed, warn, wrapping_errors
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage, other_metadata_of
from hdrcodec.core.limits import Limits, check_part
from hdrcodec.core.metadata import photoshop
from hdrcodec.core.metadata.exif import ORIENTATION
from hdrcodec.core.threads import thread_count
from hdrcodec.files.samples import integer_alpha
from hdrcodec.files.signatures import HEADER_TAG, IDENTIFIER
from hdrcodec.files.tiff.exif import byte_order, embed_exif

if TYPE_CHECKING:
    from tifffile import TiffFile, TiffPage

XMP_TAG, IPTC_TAG, PHOTOSHOP_TAG = 700, 33723, 34377
_SOFTWARE = "hdrcodec"
_ASSOCIATED, _UNASSOCIATED = 1, 2
_MOST_PAGES = 1000
UNDEFINED = 7
_DAMAGED = "the TIFF file is damaged or truncated"
_MOST_SAMPLES = 8


@frozen
class Tiff:
    """The first page of a file that is not a reduced copy of another."""

    page: "TiffPage"
    width: int
    height: int

    def tag(self, code: int) -> Any:
        with wrapping_errors(_DAMAGED):
            return self.page.tags.valueof(code)

    def blob(self, code: int) -> bytes | None:
        value = self.tag(code)
        return value.encode() if isinstance(value, str) else value if isinstance(value, bytes) else None

    @property
    def orientation(self) -> int:
        value = self.tag(ORIENTATION)
        return int(value) if isinstance(value, int) and 1 <= value <= 8 else 1

    @property
    def header(self) -> bytes | None:
        value = self.tag(HEADER_TAG)
        return value[len(IDENTIFIER) :] if isinstance(value, bytes) and value.startswith(IDENTIFIER) else None

    @property
    def colours(self) -> int:
        return 1 if self.page.samplesperpixel < 3 or self.page.photometric in (0, 1) else 3

    def samples(self, limits: Limits) -> tuple[NDArray[Any], NDArray[Any] | None]:
        """The colour channels, height x width x channels, and alpha."""
        with wrapping_errors(_DAMAGED):
            self.check(limits)
            array = self.page.asarray(squeeze=False, maxworkers=thread_count())
            # tifffile's axes are planes, depth, rows, columns and interleaved samples.
            array = np.moveaxis(array[:, 0], 0, 2).reshape(self.height, self.width, -1)
            return array[..., : self.colours], None if self._alpha is None else array[..., self._alpha]

    @property
    def is_ours(self) -> bool:
        return str(self.page.software).startswith(_SOFTWARE)

    @property
    def premultiplied(self) -> bool | None:
        """None if unknown. We write the software tag without a version when we do not know the kind of alpha."""
        kinds = [kind for kind in self._extra_kinds if kind in (_ASSOCIATED, _UNASSOCIATED)]
        return kinds[0] == _ASSOCIATED if kinds and self.page.software != _SOFTWARE else None

    @property
    def iptc(self) -> bytes | None:
        return iptc_in(self._unparsed(IPTC_TAG), self._unparsed(PHOTOSHOP_TAG))

    def _unparsed(self, code: int) -> bytes:
        """tifffile would parse the value, so it is taken from the file."""
        with wrapping_errors(_DAMAGED):
            if (tag := self.page.tags.get(code)) is None:
                return b""
            self.page.parent.filehandle.seek(tag.valueoffset)
            return self.page.parent.filehandle.read(min(tag.valuebytecount, self.page.parent.filehandle.size))

    def warn_of_the_rest(self) -> None:
        with wrapping_errors(_DAMAGED):
            pages = sum(not page.is_reduced and not page.is_mask for page in _pages(self.page.parent)) - 1
        bands = self.page.samplesperpixel - self.colours - (self._alpha is not None)
        if left := [f"{n} more {what}{'s' * (n > 1)}" for n, what in ((pages, "page"), (bands, "band")) if n > 0]:
            warn(f"only the TIFF file's first picture was read; left out: {listed(left)}")

    @property
    def _extra_kinds(self) -> tuple[int, ...]:
        return tuple(self.page.extrasamples)[: self.page.samplesperpixel - self.colours]

    @property
    def _alpha(self) -> int | None:
        """Its place among a pixel's samples. A lone extra sample of no stated kind counts as alpha."""
        if not self._extra_kinds and self.page.samplesperpixel == self.colours + 1:
            return self.colours
        return next((self.colours + place for place, kind in enumerate(self._extra_kinds) if kind), None)

    def check(self, limits: Limits) -> None:
        limits.check(self.width, self.height)
        if self.page.is_tiled:
            limits.check(self.page.tilewidth, self.page.tilelength)
            check_part("a tile", (self.page.tilewidth, self.page.tilelength), (self.width, self.height))
        if self.page.samplesperpixel > _MOST_SAMPLES or self.page.imagedepth != 1 or self.page.tiledepth != 1:
            raise HdrCodecError(f"a TIFF of shape {self.page.shape} is not a grey or colour picture")
        # tifffile would fill missing strips with zeros.
        if len(self.page.dataoffsets) < np.prod(self.page.chunked) or not all(self.page.databytecounts):
            raise HdrCodecError(f"{_DAMAGED} (strips or tiles are missing)")


def iptc_in(own_tag: bytes, photoshop_tag: bytes) -> bytes | None:
    """From its own tag, where some programs wrap it as a Photoshop resource, or else from Photoshop's tag."""
    if own_tag and not own_tag.startswith(photoshop.SIGNATURE):
        return own_tag
    return photoshop.resources(own_tag or photoshop_tag).get(photoshop.IPTC)


def _pages(file: "TiffFile") -> Iterator["TiffPage"]:
    """Up to the first that is damaged."""
    with suppress(Exception):
        yield from (page.aspage() for page in islice(file.pages, _MOST_PAGES))


def parse_tiff(data: bytes) -> Tiff:
    import tifffile

    with wrapping_errors(_DAMAGED):
        pages = tifffile.TiffFile(io.BytesIO(data)).pages
        if not pages:
            raise HdrCodecError(f"{_DAMAGED} (it has no pages)")
        page = next((page for page in _pages(pages.first.parent) if not page.is_reduced), pages.first)
        numbers = page.imagewidth, page.imagelength, page.samplesperpixel, page.photometric, page.sampleformat
        if not all(isinstance(number, int) for number in numbers):
            raise HdrCodecError(f"{_DAMAGED} (a tag has the wrong type)")
        ends = [offset + count for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True)]
        if not ends or max(ends) > len(data):
            raise HdrCodecError("the TIFF file is truncated")
        return Tiff(page, int(page.imagewidth), int(page.imagelength))


def write_tiff(colour: NDArray[Any], image: HdrImage, own_tags: Mapping[int, bytes | float | None]) -> bytes:
    """`colour`, height x width x channels, compressed losslessly, with the image's alpha and metadata."""
    import tifffile

    is_float, exif = colour.dtype.kind == "f", image.exif
    alpha = image.alpha.astype(colour.dtype) if image.alpha is not None and is_float else None
    alpha = alpha if is_float else integer_alpha(image, colour.dtype.type)
    tags = {XMP_TAG: image.xmp, IPTC_TAG: other_metadata_of(image).iptc, **own_tags}
    samples = colour if alpha is None else np.dstack([colour, alpha])
    out = io.BytesIO()
    tifffile.imwrite(
        out,
        samples[..., 0] if samples.shape[2] == 1 else samples,
        photometric="rgb" if colour.shape[2] == 3 else "minisblack",
        planarconfig=None if samples.shape[2] == 1 else "contig",
        extrasamples=None if alpha is None else ["assocalpha" if image.premultiplied else "unassalpha"],
        compression="adobe_deflate",
        predictor=True,
        metadata=None,
        resolution=other_metadata_of(image).resolution,
        byteorder=">" if byte_order(exif) == ">" else "<",
        software=_SOFTWARE if image.premultiplied is None else f"{_SOFTWARE} {__version__}",
        maxworkers=thread_count(),
        extratags=[
            (code, 1 if code == XMP_TAG else UNDEFINED, len(value), value, True)
            if isinstance(value, bytes)
            else (code, "d", 1, value, True)
            for code, value in tags.items()
            if value
        ],
    )
    return embed_exif(out.getvalue(), exif) if exif else out.getvalue()
