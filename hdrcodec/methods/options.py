"""The choices that every method's encoder takes."""

from dataclasses import dataclass, field
from typing import Any

from hdrcodec.core.checks import check_choice, check_range
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits
from hdrcodec.files.table import CONTAINERS

EFFORTS = ("fast", "default", "thorough")
DEFAULT_QUALITY = 90


@dataclass(frozen=True, kw_only=True)
class EncodeOptions:
    """Each method extends this with fields made by `option`."""

    container: str = "jpeg"
    quality: float = DEFAULT_QUALITY
    quality_is_chosen: bool = False  # by the caller, or to fit a size
    effort: str = "default"
    keep_base: bool = True
    strip: bool = False
    limits: Limits = DEFAULT_LIMITS

    def __post_init__(self) -> None:
        check_choice("container", self.container, CONTAINERS)
        check_range("quality", self.quality, 1, 100)
        check_choice("effort", self.effort, EFFORTS)


def option(default: Any, help: str, **flag: Any) -> Any:
    """A field that the commands offer as a flag. `flag` holds argparse's keywords for it."""
    return field(default=default, metadata={"help": help, **flag})


def scale_option() -> Any:
    return option(None, "how many times smaller a sidecar or gain map is (default: by quality)", type=int, metavar="N")


MOST_SCALE = 32
