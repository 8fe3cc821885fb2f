"""Decodes a JPEG's samples with libjpeg."""

import io
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes, Floats, Sixteenths
from hdrcodec.core.colour.logspace import FROM_STORED_YCC
from hdrcodec.core.errors import HdrCodecError, blaming
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.limits import Limits
from hdrcodec.core.planes import round_to_codes
from hdrcodec.core.rows import Rows
from hdrcodec.core.threads import in_parallel
from hdrcodec.files.jpeg.bands import cut_into_bands
from hdrcodec.files.jpeg.segments import Jpeg
from hdrcodec.files.jpeg.widening import widened
from hdrcodec.files.marks import APP0, APP14

_DAMAGED = "the JPEG data is damaged"


def read_samples(jpeg: Jpeg, limits: Limits) -> Bytes:
    """Height x width x components, without colour conversion: a trip through RGB would round and clip."""
    return _decode(jpeg, limits, "YCBCR" if jpeg.is_ycbcr else "RGB")


def read_sixteenths(jpeg: Jpeg, limits: Limits) -> Sixteenths:
    """The same samples, not rounded to whole codes."""
    return _decode(jpeg, limits, "YCBCR" if jpeg.is_ycbcr else "RGB", np.uint16)


class DecodedBands(Rows[np.uint8]):
    """What `read_samples` gives, decoded a band at a time as rows are asked for."""

    def __init__(self, jpeg: Jpeg, limits: Limits) -> None:
        super().__init__(jpeg.height, jpeg.width, len(jpeg.component_ids))
        bands = cut_into_bands(jpeg)
        self._band_height, self._band = bands[0].height, lru_cache(2)(lambda index: read_samples(bands[index], limits))

    def strip(self, top: int, bottom: int) -> Bytes:
        size = self._band_height
        indices = range(top // size, -(-bottom // size))
        return np.concatenate([self._band(i)[max(top - i * size, 0) : bottom - i * size] for i in indices])


def read_rgb(jpeg: Jpeg, limits: Limits) -> Bytes:
    """What a viewer shows: height x width x 3, or x 1 for grey."""
    return _decode(jpeg, limits, "RGB")


def is_420(jpeg: Jpeg) -> bool:
    return jpeg.is_ycbcr and jpeg.sampling == b"\x22\x11\x11" and min(jpeg.width, jpeg.height) >= 2


def read_rgb_with_repeated_chroma(jpeg: Jpeg, limits: Limits) -> Bytes:
    """A 4:2:0 picture as libultrahdr sees it."""
    from PIL.JpegImagePlugin import JpegImageFile

    luma = _decode(jpeg, limits, "GRAY")[..., 0]
    with blaming(_DAMAGED):
        half = JpegImageFile(io.BytesIO(_without_metadata(jpeg)))
        half.draft("YCbCr", (jpeg.width // 2, jpeg.height // 2))  # at half size, chroma comes out as it is stored
        samples = np.asarray(half)

    def strip(top: int, bottom: int) -> Floats:
        planes = pointwise.unpack(samples[top // 2 : (bottom + 1) // 2]).repeat(2, axis=1).repeat(2, axis=2)
        planes = np.ascontiguousarray(planes[:, : bottom - top, : jpeg.width])
        planes[0] = luma[top:bottom]
        return pointwise.mix(planes, FROM_STORED_YCC)

    return round_to_codes(strip, (jpeg.height, jpeg.width, 3))


def _is_too_short(jpeg: Jpeg) -> bool:
    """Huffman coding spends a bit on each block at least. libjpeg would make up the rest in grey."""
    return 8 * len(jpeg.coded) < jpeg.width * jpeg.height // 64 and b"\xff\xc4" in jpeg.coded


def _without_metadata(jpeg: Jpeg) -> bytes:
    return bytes(jpeg.without(lambda segment: segment.marker not in (APP0, APP14)))


def _decode(jpeg: Jpeg, limits: Limits, space: str, dtype: type[np.generic] = np.uint8) -> NDArray[Any]:
    import imagecodecs

    limits.check(jpeg.width, jpeg.height)
    components = len(jpeg.component_ids)
    if jpeg.precision != 8 or components not in (1, 3):
        raise HdrCodecError(f"need an 8-bit grey or RGB JPEG; this has {components} channels of {jpeg.precision} bits")
    if _is_too_short(jpeg):
        raise HdrCodecError(f"{_DAMAGED}: {len(jpeg.coded):,} bytes cannot hold {jpeg.width}x{jpeg.height} pixels")
    space = "GRAY" if components == 1 else space
    samples = np.empty((jpeg.height, jpeg.width, 1 if space == "GRAY" else 3), dtype)
    bands = cut_into_bands(jpeg)

    def fill(index: int) -> None:
        rows = samples[index * bands[0].height :][: bands[index].height]
        band = widened(bands[index]) if dtype is np.uint16 else bands[index]
        with blaming(_DAMAGED):
            imagecodecs.jpeg8_decode(
                _without_metadata(band), outcolorspace=space, out=rows[..., 0] if space == "GRAY" else rows
            )

    in_parallel(fill, range(len(bands)))
    return samples
