"""The sidecar method's options."""

from dataclasses import dataclass
from typing import Any

from hdrcodec.core.errors import OptionError, check_choice, check_whole
from hdrcodec.methods.gainmap.options import GainMapReading
from hdrcodec.methods.options import MOST_SCALE, EncodeOptions, option, scale_option

RECOVERIES = ("linear", "curve", "advanced")


@dataclass(frozen=True, kw_only=True)
class SidecarOptions(EncodeOptions):
    scale: int | None = scale_option()
    standalone: bool = option(False, "keep a sidecar valid when the picture is regraded", action="store_true")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scale is not None:
            check_whole("scale", self.scale, 1, MOST_SCALE)


@dataclass(frozen=True, kw_only=True)
class SidecarReading(GainMapReading):
    recovery: str | None = option(None, "for a sidecar (default: the one that the file records)", choices=RECOVERIES)
    preview: bool = option(False, "write a sidecar's small HDR image alone", action="store_true")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.recovery is not None:
            check_choice("recovery", self.recovery, RECOVERIES)
        if self.headroom is not None and (self.recovery or self.preview):
            raise OptionError("headroom reads the gain map, so recovery and preview do not go with it")


def kept_in_edits(parameters: dict[str, Any], container: str) -> dict[str, Any]:
    return {"standalone": parameters["standalone"]}
