"""The choices that callers make, checked once."""

from collections.abc import Collection
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from hdrcodec.errors import HdrCodecError, OptionError
from hdrcodec.limits import DEFAULT_LIMITS, Limits

METHODS = ("compand", "sidecar")
RECOVERIES = ("linear", "curve", "advanced")
CONTAINERS = ("jpeg", "tiff")
SAMPLE_TYPES = ("float32", "float16", "uint16")
DEFAULT_QUALITY = 90
MOST_SCALE = 32


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise OptionError(f"unknown {name} {value!r}; choose from {', '.join(map(str, choices))}")


def check_range(name: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise OptionError(f"{name} must be from {low:g} to {high:g}, not {value!r}")


def check_whole(name: str, value: object, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise OptionError(f"{name} must be a whole number from {low} to {high}, not {value!r}")


@dataclass(frozen=True, kw_only=True)
class EncodeOptions:
    method: str
    container: str = "jpeg"
    quality: float = DEFAULT_QUALITY
    scale: int | None = None
    standalone: bool = False
    limits: Limits = DEFAULT_LIMITS

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("container", self.container, CONTAINERS)
        check_range("quality", self.quality, 1, 100)
        if self.scale is not None:
            check_whole("scale", self.scale, 1, MOST_SCALE)
        self._only_for("scale", self.scale is not None, "sidecar")
        self._only_for("standalone", self.standalone, "sidecar")

    def _only_for(self, name: str, given: bool, *methods: str) -> None:
        if given and self.method not in methods:
            raise OptionError(f"{name} applies to the {' or '.join(methods)} method, not to {self.method}")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    recovery: str | None = None
    preview: bool = False
    limits: Limits = DEFAULT_LIMITS

    def __post_init__(self) -> None:
        if self.recovery is not None:
            check_choice("recovery", self.recovery, RECOVERIES)

    def check_against(self, facts: dict[str, Any]) -> None:
        """Refuses an option that this kind of file would silently ignore."""
        for name in ("recovery", "preview"):
            if getattr(self, name) and facts["method"] != "sidecar":
                raise HdrCodecError(f"{name} applies only to files with a sidecar")
