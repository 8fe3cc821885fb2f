"""Portable float maps."""

import re

import numpy as np

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.image import HdrImage
from hdrcodec.files.colour_encoding import Tags, resolve_tags
from hdrcodec.files.handler import Handler, Opened, ReadOptions
from hdrcodec.files.samples import warn_of_alpha

MAGICS = (b"PF", b"Pf")
_GAP = rb"(?:\s|#[^\n]*\n)+"
_HEADER = re.compile(rb"P([Ff])%b(\d{1,10})%b(\d{1,10})%b([-+]?)[\d.]+(?:[eE][-+]?\d+)?(\s)" % ((_GAP,) * 3))


def open_pfm(data: bytes, options: ReadOptions) -> Opened:
    header = _HEADER.match(data[:4096])
    if header is None:
        raise HdrCodecError("the PFM header is damaged or truncated")
    channels, width, height = 3 if header[1] == b"F" else 1, int(header[2]), int(header[3])
    encoding = resolve_tags(Tags("linear"), options, channels=channels)

    def decode() -> HdrImage:
        options.limits.check(width, height)
        count = width * height * channels
        start = _start_of_data(data, header.end(), 4 * count)
        if len(data) - start < 4 * count:
            raise HdrCodecError("the PFM file is truncated")
        # The scale's sign is the byte order. Its size only names a unit, and most readers ignore it.
        values = np.frombuffer(data, "<f4" if header[4] == b"-" else ">f4", count, start)
        return encoding.image(values.reshape(height, width, channels)[::-1].astype(np.float32, order="C"))

    return Opened(encoding.info("pfm", width, height, channels), decode)


def _start_of_data(data: bytes, earliest: int, size: int) -> int:
    """One byte of white space should end the header. Some writers put more, but a pixel can look like that too."""
    spare = data[earliest : max(len(data) - size, 0)]
    rest_of_line = re.match(rb"[ \t\r]*\n", spare) if data[earliest - 1] != ord("\n") else None
    if rest_of_line and not spare.isspace():
        return earliest + rest_of_line.end()
    if spare.isspace() and (rest_of_line or data[-len(spare) :] != spare):  # unless it is the file that ends so
        return earliest + len(spare)
    return earliest


def write_pfm(image: HdrImage) -> bytes:
    """PFM cannot name its primaries, so colours are converted to Rec.709."""
    warn_of_alpha(image, "PFM")
    pixels = image.to_primaries("rec709").pixels
    header = b"%b\n%d %d\n-1.0\n" % (MAGICS[pixels.ndim == 2], pixels.shape[1], pixels.shape[0])
    return header + pixels[::-1].astype("<f4", copy=False).tobytes()


PFM = Handler(recognises=lambda data: data.startswith(MAGICS), open=open_pfm, write=write_pfm, primaries=("rec709",))
