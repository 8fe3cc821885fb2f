"""Decodes a JPEG's samples with libjpeg, in horizontal bands side by side, to 8 bits or to 12, or at half size."""

import io
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes, FineCodes, Floats
from hdrcodec.core.colour.logspace import FROM_STORED_YCC
from hdrcodec.core.cursor import Cursor
from hdrcodec.core.errors import HdrCodecError, wrapping_errors
from hdrcodec.core.kernels import pointwise
from hdrcodec.core.limits import Limits
from hdrcodec.core.planes import round_to_codes
from hdrcodec.core.rows import Rows
from hdrcodec.core.threads import in_parallel
from hdrcodec.files.jpeg.progressive import decode_progressive
from hdrcodec.files.jpeg.segments import (
    BASELINE,
    EOI,
    EXTENDED,
    FRAMES,
    QUANTISATION_TABLES,
    RESTART_INTERVAL,
    Jpeg,
    Segment,
    restart_offsets,
    split_at_segments,
)
from hdrcodec.files.signatures import APP0, APP14, SOS

_DAMAGED = "the JPEG data is damaged"
BAND_BLOCKS = 8192  # a band's coefficients then stay in cache


def read_samples(jpeg: Jpeg, limits: Limits) -> Bytes:
    """Height x width x components, without colour conversion: a trip through RGB would round and clip."""
    return _decode(jpeg, limits, "YCBCR" if jpeg.is_ycbcr else "RGB")


def read_12_bit(jpeg: Jpeg, limits: Limits) -> FineCodes:
    """Like `read_samples`, but with four fractional bits from the inverse DCT."""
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


def read_halved(jpeg: Jpeg, limits: Limits, *, as_rgb: bool) -> Bytes:
    """What `read_rgb` or `read_samples` gives, reduced in the inverse DCT. Odd sides are rounded up."""
    from PIL.JpegImagePlugin import JpegImageFile

    _check_decodable(jpeg, limits)
    samples = np.empty((-(-jpeg.height // 2), -(-jpeg.width // 2), len(jpeg.component_ids)), np.uint8)
    bands = cut_into_bands(jpeg)
    bands = bands if bands[-1].height > 1 else [jpeg]  # Pillow will not halve a single row

    def fill(index: int) -> None:
        with wrapping_errors(_DAMAGED):
            band = JpegImageFile(io.BytesIO(_without_metadata(bands[index])))
            band.draft("YCbCr" if jpeg.is_ycbcr and not as_rgb else None, (band.width // 2, band.height // 2))
            samples[index * bands[0].height // 2 :][: band.height] = np.atleast_3d(np.asarray(band))

    in_parallel(fill, range(len(bands)))
    return samples


def is_420(jpeg: Jpeg) -> bool:
    return jpeg.is_ycbcr and jpeg.sampling == b"\x22\x11\x11" and min(jpeg.width, jpeg.height) >= 2


def read_rgb_with_repeated_chroma(jpeg: Jpeg, limits: Limits) -> Bytes:
    """A 4:2:0 picture as libultrahdr sees it."""
    from PIL.JpegImagePlugin import JpegImageFile

    luma = _decode(jpeg, limits, "GRAY")[..., 0]
    with wrapping_errors(_DAMAGED):
        half = JpegImageFile(io.BytesIO(_without_metadata(jpeg)))
        half.draft("YCbCr", (jpeg.width // 2, jpeg.height // 2))  # at half size, chroma comes out as it is stored
        samples = np.asarray(half)

    def strip(top: int, bottom: int) -> Floats:
        planes = pointwise.unpack(samples[top // 2 : (bottom + 1) // 2]).repeat(2, axis=1).repeat(2, axis=2)
        planes = np.ascontiguousarray(planes[:, : bottom - top, : jpeg.width])
        planes[0] = luma[top:bottom]
        return pointwise.mix(planes, FROM_STORED_YCC)

    return round_to_codes(strip, (jpeg.height, jpeg.width, 3))


def has_restarts(jpeg: Jpeg) -> bool:
    """Whether it announces restart markers before its first scan, and may be decoded in bands."""
    return set(jpeg.sampling) == {0x11} and bytes([0xFF, RESTART_INTERVAL]) in jpeg.head


def cut_into_bands(jpeg: Jpeg) -> list[Jpeg]:
    """The picture whole, unless it has no subsampling and restarts regularly at the ends of rows."""
    if not has_restarts(jpeg):
        return [jpeg]
    parts, columns = split_at_segments(jpeg.coded), -(-jpeg.width // 8)
    intervals = [int.from_bytes(segment[4:]) for segment, _ in parts if segment[1] == RESTART_INTERVAL]
    if len(intervals) != 1 or not intervals[0] or intervals[0] % columns:
        return [jpeg]
    interval_rows = intervals[0] // columns * 8
    # Markers count to eight, so a band that holds several must hold a multiple of eight.
    group = 1 if 2 * intervals[0] > BAND_BLOCKS else max(BAND_BLOCKS // intervals[0] // 8, 1) * 8
    tops = range(0, jpeg.height, interval_rows * group)
    heights = [min(tops.step, jpeg.height - top) for top in tops]
    bands: list[list[bytes]] = [[] for _ in tops]
    for segment, data in parts:
        *starts, end = restart_offsets(data)
        if segment[1] == SOS and len(starts) != -(-jpeg.height // interval_rows):
            return [jpeg]
        starts = [*starts[::group], end]
        for index, band in enumerate(bands):
            band.append(segment[:5] + heights[index].to_bytes(2) + segment[7:] if segment[1] in FRAMES else segment)
            if segment[1] == SOS:
                band.append(data[starts[index] : starts[index + 1] - 2])
    return [
        replace(jpeg, height=height, coded=b"".join([*band, bytes([0xFF, EOI])]))
        for height, band in zip(heights, bands, strict=True)
    ]


def _is_too_short(jpeg: Jpeg) -> bool:
    """Huffman coding spends a bit on each block at least. libjpeg would make up the rest in grey."""
    return 8 * len(jpeg.coded) < jpeg.width * jpeg.height // 64 and b"\xff\xc4" in jpeg.coded


def _without_metadata(jpeg: Jpeg) -> bytes:
    return bytes(jpeg.without(lambda segment: segment.marker not in (APP0, APP14)))


def _check_decodable(jpeg: Jpeg, limits: Limits) -> None:
    limits.check(jpeg.width, jpeg.height)
    components = len(jpeg.component_ids)
    if jpeg.precision != 8 or components not in (1, 3):
        raise HdrCodecError(f"need an 8-bit grey or RGB JPEG; this has {components} channels of {jpeg.precision} bits")
    if _is_too_short(jpeg):
        raise HdrCodecError(f"{_DAMAGED}: {len(jpeg.coded):,} bytes cannot hold {jpeg.width}x{jpeg.height} pixels")


def _decode(jpeg: Jpeg, limits: Limits, space: str, dtype: type[np.generic] = np.uint8) -> NDArray[Any]:
    _check_decodable(jpeg, limits)
    space = "GRAY" if len(jpeg.component_ids) == 1 else space
    samples = np.empty((jpeg.height, jpeg.width, 1 if space == "GRAY" else 3), dtype)
    is_as_stored = space == "YCBCR" or len(jpeg.component_ids) == 1
    if is_as_stored and decode_progressive(jpeg, samples):
        return samples
    import imagecodecs

    bands = cut_into_bands(jpeg)

    def fill(index: int) -> None:
        rows = samples[index * bands[0].height :][: bands[index].height]
        band = _as_12_bit(bands[index]) if dtype is np.uint16 else bands[index]
        with wrapping_errors(_DAMAGED):
            imagecodecs.jpeg8_decode(
                _without_metadata(band), outcolorspace=space, out=rows[..., 0] if space == "GRAY" else rows
            )

    in_parallel(fill, range(len(bands)))
    return samples


def _as_12_bit(jpeg: Jpeg) -> Jpeg:
    """Relabels a JPEG as 12-bit, with every step 16 times as large, so that libjpeg outputs four more bits."""
    parts = []
    for segment, data in split_at_segments(jpeg.coded):
        marker, payload = segment[1], segment[4:]
        if marker == QUANTISATION_TABLES:
            payload = _scaled_tables(payload)
        elif marker in FRAMES:
            marker, payload = EXTENDED if marker == BASELINE else marker, bytes([12]) + payload[1:]
        parts += [bytes(Segment(marker, payload)), data]
    return replace(jpeg, precision=12, coded=b"".join([*parts, bytes([0xFF, EOI])]))


def _scaled_tables(payload: bytes) -> bytes:
    cursor, tables = Cursor(payload, "a JPEG quantisation table"), {}
    # The last table of each number counts, and keeping only those lets the wider ones fit in a segment.
    while cursor.remaining:
        is_wide, number = divmod(cursor.integer("B"), 16)
        steps = np.array(cursor.fields("64H" if is_wide else "64B"))
        # libjpeg holds a step in a signed 16-bit number.
        tables[number] = bytes([16 + number]) + np.minimum(16 * steps, 32767).astype(">u2").tobytes()
    return b"".join(tables.values())
