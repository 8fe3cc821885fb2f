"""Cuts a JPEG at its restart markers into JPEGs of horizontal bands, which can be decoded side by side."""

import re
from dataclasses import replace

from hdrcodec.files.jpeg.segments import EOI, FRAMES, Jpeg, split_at_segments
from hdrcodec.files.marks import SOS

RESTART_INTERVAL = 0xDD
BAND_BLOCKS = 8192  # a band's coefficients then stay in cache
_RESTART = re.compile(rb"\xff[\xd0-\xd7]")


def cut_into_bands(jpeg: Jpeg) -> list[Jpeg]:
    """The picture whole, unless it has no subsampling and restarts regularly at the ends of rows."""
    parts, columns = split_at_segments(jpeg.coded), -(-jpeg.width // 8)
    intervals = [int.from_bytes(segment[4:]) for segment, _ in parts if segment[1] == RESTART_INTERVAL]
    if len(intervals) != 1 or not intervals[0] or intervals[0] % columns or set(jpeg.sampling) != {0x11}:
        return [jpeg]
    interval_rows = intervals[0] // columns * 8
    # Markers count to eight, so a band that holds several must hold a multiple of eight.
    group = 1 if 2 * intervals[0] > BAND_BLOCKS else max(BAND_BLOCKS // intervals[0] // 8, 1) * 8
    tops = range(0, jpeg.height, interval_rows * group)
    heights = [min(tops.step, jpeg.height - top) for top in tops]
    bands: list[list[bytes]] = [[] for _ in tops]
    for segment, data in parts:
        starts = [0, *(found.end() for found in _RESTART.finditer(data))]
        if segment[1] == SOS and len(starts) != -(-jpeg.height // interval_rows):
            return [jpeg]
        starts = [*starts[::group], len(data) + 2]
        for index, band in enumerate(bands):
            band.append(segment[:5] + heights[index].to_bytes(2) + segment[7:] if segment[1] in FRAMES else segment)
            if segment[1] == SOS:
                band.append(data[starts[index] : starts[index + 1] - 2])
    return [
        replace(jpeg, height=height, coded=b"".join([*band, bytes([0xFF, EOI])]))
        for height, band in zip(heights, bands, strict=True)
    ]
