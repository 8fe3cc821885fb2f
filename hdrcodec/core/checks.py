"""Checks on the values that callers give."""

from collections.abc import Collection
from numbers import Integral, Real

from hdrcodec.core.errors import OptionError


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise OptionError(f"unknown {name} {value!r}; choose from {', '.join(map(str, choices))}")


def check_range(name: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise OptionError(f"{name} must be from {low:g} to {high:g}, not {value!r}")


def check_whole(name: str, value: object, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise OptionError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
