"""What is known of a file before its pixels are decoded. `api.info` turns these records into the public dict."""

from typing import Any

import numpy as np

from hdrcodec.core.colour.primaries import Primaries
from hdrcodec.core.frozen import frozen
from hdrcodec.core.metadata.gain_map import AppleGain, StandardGain


@frozen(kw_only=True)
class MethodParameters:
    """Each method extends this. A field's name is its key in `info`, which leaves out those that are None."""

    look: str | None = None  # of a generated base

    def options_to_keep(self, container: str) -> dict[str, Any]:
        """The method's own options with which an edit writes the same kind of file again."""
        return {}


@frozen(kw_only=True)
class GainMapParameters(MethodParameters):
    map_width: int
    map_height: int
    map_channels: int
    dialects: tuple[str, ...]  # the metadata formats that describe the map
    headroom: float
    least_gain: float
    most_gain: float
    exposure: float | None = None  # only our own maps state these two
    screen_only: bool | None = None


@frozen(kw_only=True)
class HeaderInfo:
    version: int
    size: int  # in bytes
    integer: bool
    minimum: float
    maximum: float
    toe: float
    exposure: float | None


@frozen
class ImageInfo:
    format: str
    width: int
    height: int
    channels: int
    primaries: Primaries
    transfer: str | None = None  # of a file that holds its HDR pixels directly
    assumed: tuple[str, ...] = ()  # what such a file does not say
    layers: tuple[str, ...] | None = None
    method: str | None = None
    parameters: MethodParameters = MethodParameters()
    header: HeaderInfo | None = None
    screen_map: GainMapParameters | None = None
    is_approximate: bool = False  # another program changed the file, so decoding can only estimate its image

    @property
    def has_gain_map(self) -> bool:
        return isinstance(self.parameters, GainMapParameters) or self.screen_map is not None


def describe_map(
    gain: StandardGain | AppleGain, formats: tuple[str, ...], width: int, height: int, channels: int
) -> GainMapParameters:
    headroom = max(gain.full_headroom, gain.base_headroom if isinstance(gain, StandardGain) else 0)
    stops = -np.log2(gain.tables(0)) if gain.has_hdr_base else np.log2(gain.tables(None))
    return GainMapParameters(
        map_width=width,
        map_height=height,
        map_channels=channels,
        dialects=formats,
        headroom=round(headroom, 6),
        least_gain=round(float(stops.min()), 6),
        most_gain=round(float(stops.max()), 6),
    )
