"""Other people's HDR file formats, to and from `HdrImage`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hdrcodec.colour.primaries import Primaries
from hdrcodec.image import HdrImage


@dataclass(frozen=True)
class Opened:
    """A file whose header has been read."""

    facts: dict[str, Any]  # what `info` returns
    decode: Callable[[], HdrImage]


def plain_facts(format: str, width: int, height: int, channels: int, primaries: Primaries) -> dict[str, Any]:
    """The facts of a file that holds its HDR pixels directly."""
    size = {"width": width, "height": height, "channels": channels}
    return {"format": format, "method": None, **size, "primaries": primaries, "parameters": {}}
