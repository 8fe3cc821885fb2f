"""Bounds on memory: size limits, checked before anything is allocated, and the release of what was freed."""

import ctypes
import sys
from contextlib import suppress
from dataclasses import dataclass

from hdrcodec.core.errors import HdrCodecError


@dataclass(frozen=True)
class Limits:
    """The largest picture that a file may claim. A few bytes can otherwise ask for all of a machine's memory."""

    pixels: int = 300_000_000
    side: int = 65_500

    def check(self, width: int, height: int) -> None:
        if width < 1 or height < 1:
            raise HdrCodecError(f"the picture's size is given as {width}x{height}")
        if max(width, height) > self.side:
            raise HdrCodecError(
                f"{width}x{height} is over the limit of {self.side:,} pixels a side; --max-side raises it"
            )
        if width * height > self.pixels:
            raise HdrCodecError(f"{width}x{height} is over the limit of {self.pixels:,} pixels; --max-pixels raises it")


DEFAULT_LIMITS = Limits()
NO_LIMITS = Limits(2**62, 2**31)  # for a picture whose size was checked when it was read or made


def check_part(what: str, size: tuple[int, int], picture: tuple[int, int]) -> None:
    """A map, a tile or a window may be somewhat larger than the picture that it belongs to, but not far larger."""
    if size[0] * size[1] > most_part_pixels(*picture):
        raise HdrCodecError(f"{what} claims {size[0]}x{size[1]}, far more than its {picture[0]}x{picture[1]} picture")


def most_part_pixels(width: int, height: int) -> int:
    return 9 * width * height + (1 << 22)


def release_freed_memory() -> None:
    """Returns freed memory to the system. Only glibc needs this: it keeps up to 100 MB of temporary arrays."""
    if sys.platform == "linux":
        with suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
