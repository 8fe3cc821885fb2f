"""What a format's module provides, and what opening a file gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from hdrcodec.core.arrays import Bytes
from hdrcodec.core.colour.primaries import Primaries
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metadata.orientation import upright


@dataclass(frozen=True)
class Opened:
    """A file whose header has been read."""

    facts: dict[str, Any]  # what `info` returns
    decode: Callable[[], HdrImage]
    gain_map: Callable[[], Bytes] | None = None  # its upright codes


def plain_facts(format: str, width: int, height: int, channels: int, primaries: Primaries) -> dict[str, Any]:
    """The facts of a file that holds its HDR pixels directly."""
    size = {"width": width, "height": height, "channels": channels}
    return {"format": format, "method": None, **size, "primaries": primaries, "parameters": {}}


def upright_image(
    pixels: NDArray[Any],
    primaries: Primaries,
    orientation: int,
    alpha: NDArray[Any] | None,
    exif: bytes | None,
    xmp: bytes | None,
) -> HdrImage:
    return HdrImage(
        upright(pixels, orientation),
        primaries,
        alpha=None if alpha is None else upright(alpha, orientation),
        exif=exif,
        xmp=xmp,
    )
