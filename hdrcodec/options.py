"""The choices that callers make, checked once."""

from collections.abc import Collection
from dataclasses import dataclass
from numbers import Real

from hdrcodec.errors import OptionError
from hdrcodec.limits import DEFAULT_LIMITS, Limits

METHODS = ("compand",)
CONTAINERS = ("jpeg", "tiff")
SAMPLE_TYPES = ("float32", "float16", "uint16")
DEFAULT_QUALITY = 90


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise OptionError(f"unknown {name} {value!r}; choose from {', '.join(map(str, choices))}")


def check_range(name: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise OptionError(f"{name} must be from {low:g} to {high:g}, not {value!r}")


@dataclass(frozen=True)
class EncodeOptions:
    method: str = "compand"
    container: str = "jpeg"
    quality: float = DEFAULT_QUALITY
    limits: Limits = DEFAULT_LIMITS

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("container", self.container, CONTAINERS)
        check_range("quality", self.quality, 1, 100)


@dataclass(frozen=True)
class ReadOptions:
    limits: Limits = DEFAULT_LIMITS
