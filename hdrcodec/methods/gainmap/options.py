"""The gain-map method's options."""

from dataclasses import dataclass

from hdrcodec.core.errors import OptionError, check_range, check_whole
from hdrcodec.files.handler import ReadOptions
from hdrcodec.methods.options import MOST_SCALE, EncodeOptions, option, scale_option


@dataclass(frozen=True, kw_only=True)
class GainMapOptions(EncodeOptions):
    scale: int | None = scale_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scale is not None:
            check_whole("scale", self.scale, 1, MOST_SCALE)
        if self.container != "jpeg":
            raise OptionError("gain maps are standard only in JPEG; use the sidecar method for TIFF")
        if self.screen is False:
            raise OptionError("the gainmap method cannot leave out its map; use the compand or sidecar method")


@dataclass(frozen=True, kw_only=True)
class GainMapReading(ReadOptions):
    headroom: float | None = option(None, "apply a gain map as this display would", type=float, metavar="STOPS")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.headroom is not None:
            check_range("headroom", self.headroom, 0, 128)
