"""TIFF files through tifffile, and our header in a private tag."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.errors import HdrCodecError, blaming
from hdrcodec.core.limits import Limits
from hdrcodec.core.metadata.exif import ORIENTATION
from hdrcodec.core.threads import thread_count
from hdrcodec.files.marks import HEADER_TAG, IDENTIFIER
from hdrcodec.files.tiff.exif import byte_order, embed_exif

if TYPE_CHECKING:
    from tifffile import TiffPage

ICC_TAG, XMP_TAG = 34675, 700
UNDEFINED = 7
_DAMAGED = "the TIFF file is damaged or truncated"
_MOST_SAMPLES = 8


@dataclass(frozen=True)
class Tiff:
    """The first page of a file."""

    page: "TiffPage"
    width: int
    height: int

    def tag(self, code: int) -> Any:
        with blaming(_DAMAGED):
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
        with blaming(_DAMAGED):
            self.check(limits)
            array = self.page.asarray(squeeze=False, maxworkers=thread_count())
            # tifffile's axes are planes, depth, rows, columns and interleaved samples.
            array = np.moveaxis(array[:, 0], 0, 2).reshape(self.height, self.width, -1)
            has_alpha = array.shape[2] > self.colours and tuple(self.page.extrasamples[:1]) != (0,)
            return array[..., : self.colours], array[..., self.colours] if has_alpha else None

    def check(self, limits: Limits) -> None:
        limits.check(self.width, self.height)
        if self.page.is_tiled:
            limits.check(self.page.tilewidth, self.page.tilelength)
        if self.page.samplesperpixel > _MOST_SAMPLES or self.page.imagedepth != 1 or self.page.tiledepth != 1:
            raise HdrCodecError(f"a TIFF of shape {self.page.shape} is not a grey or colour picture")
        # tifffile would fill missing strips with zeros.
        if len(self.page.dataoffsets) < np.prod(self.page.chunked) or not all(self.page.databytecounts):
            raise HdrCodecError(f"{_DAMAGED} (strips or tiles are missing)")


def parse_tiff(data: bytes) -> Tiff:
    import tifffile

    with blaming(_DAMAGED):
        pages = tifffile.TiffFile(io.BytesIO(data)).pages
        if not pages:
            raise HdrCodecError(f"{_DAMAGED} (it has no pages)")
        page = pages.first
        numbers = page.imagewidth, page.imagelength, page.samplesperpixel, page.photometric, page.sampleformat
        if not all(isinstance(number, int) for number in numbers):
            raise HdrCodecError(f"{_DAMAGED} (a tag has the wrong type)")
        ends = [offset + count for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True)]
        if not ends or max(ends) > len(data):
            raise HdrCodecError("the TIFF file is truncated")
        return Tiff(page, int(page.imagewidth), int(page.imagelength))


def write_tiff(
    colour: NDArray[Any], alpha: NDArray[Any] | None, tags: Mapping[int, bytes | float | None], exif: bytes | None
) -> bytes:
    """A losslessly compressed file. `colour` is height x width x channels."""
    import tifffile

    samples = colour if alpha is None else np.dstack([colour, alpha])
    out = io.BytesIO()
    tifffile.imwrite(
        out,
        samples[..., 0] if samples.shape[2] == 1 else samples,
        photometric="rgb" if colour.shape[2] == 3 else "minisblack",
        planarconfig=None if samples.shape[2] == 1 else "contig",
        extrasamples=None if alpha is None else ["unassalpha"],
        compression="adobe_deflate",
        predictor=True,
        metadata=None,
        byteorder=">" if byte_order(exif) == ">" else "<",
        software="hdrcodec",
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
