"""The options that only the sidecar method takes."""

from hdrcodec.core.errors import OptionError, check_choice
from hdrcodec.core.frozen import frozen
from hdrcodec.methods.method import MethodReading, ScaleOptions, option

RECOVERIES = ("linear", "curve", "advanced")


@frozen(kw_only=True)
class SidecarReading(MethodReading):
    recovery: str | None = option(None, "for a sidecar (default: the one that the file records)", choices=RECOVERIES)
    preview: bool = option(False, "write a sidecar's small HDR image alone", action="store_true")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.recovery is not None:
            check_choice("recovery", self.recovery, RECOVERIES)
        if self.headroom is not None and (self.recovery or self.preview):
            raise OptionError("headroom reads the gain map, so recovery and preview do not go with it")


@frozen(kw_only=True)
class SidecarOptions(ScaleOptions):
    standalone: bool = option(False, "keep a sidecar valid when the picture is regraded", action="store_true")
