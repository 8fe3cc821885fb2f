"""The choices that every method's encoder takes."""

from dataclasses import dataclass, field
from typing import Any

from hdrcodec.core.errors import OptionError, check_choice, check_range
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits
from hdrcodec.files.table import CONTAINERS
from hdrcodec.tonemapping.natural.exposure import chosen_stops

EFFORTS = ("fast", "default", "thorough")
LOOKS = ("natural", "compact")
DEFAULT_QUALITY = 90


@dataclass(frozen=True, kw_only=True)
class EncodeOptions:
    """Each method extends this with fields made by `option`."""

    container: str = "jpeg"
    quality: float = DEFAULT_QUALITY
    quality_is_chosen: bool = False  # by the caller, or to fit a size
    effort: str = "default"
    look: str | None = None  # None to choose by the image
    exposure: float | str = "auto"
    screen: bool | None = None  # None to choose by the image and its base
    keep_base: bool = True
    strip: bool | str = False
    limits: Limits = DEFAULT_LIMITS

    def __post_init__(self) -> None:
        check_choice("container", self.container, CONTAINERS)
        check_range("quality", self.quality, 1, 100)
        check_choice("effort", self.effort, EFFORTS)
        if self.look is not None:
            check_choice("look", self.look, LOOKS)
        chosen_stops(self.exposure)
        if self.screen is not None:
            check_choice("value for screen", self.screen, (True, False))
        if self.screen and self.container != "jpeg":
            raise OptionError("a map for HDR screens is standard only in JPEG")

    @property
    def stops(self) -> float | None:
        """The exposure, or None if it is ours to choose."""
        return chosen_stops(self.exposure)


def option(default: Any, help: str, **flag: Any) -> Any:
    """A field that the commands offer as a flag. `flag` holds argparse's keywords for it."""
    return field(default=default, metadata={"help": help, **flag})


def scale_option() -> Any:
    return option(None, "how many times smaller a sidecar or gain map is (default: by quality)", type=int, metavar="N")


MOST_SCALE = 32
