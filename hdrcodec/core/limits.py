"""Size limits, checked before anything is allocated."""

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
            raise HdrCodecError(f"{width}x{height} is over the limit of {self.side:,} pixels a side")
        if width * height > self.pixels:
            raise HdrCodecError(f"{width}x{height} is over the limit of {self.pixels:,} pixels")


DEFAULT_LIMITS = Limits()
