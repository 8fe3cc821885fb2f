"""Operator parameters that carry their own legal range and help."""

from dataclasses import field, fields
from typing import Any

from hdrcodec.core.errors import check_choice, check_range, check_whole
from hdrcodec.core.frozen import frozen
from hdrcodec.tonemapping.natural.metering import chosen_stops, parse_exposure


def number(default: float | None, low: float, high: float, help: str) -> Any:
    return field(default=default, metadata={"range": (low, high), "type": float, "help": help})


def whole(default: int | None, low: int, high: int, help: str) -> Any:
    return field(default=default, metadata={"range": (low, high), "type": int, "help": help})


def numbers(default: tuple[float, ...] | None, low: float, high: float, help: str) -> Any:
    """One for each level, finest first. The last serves all coarser levels."""
    return field(default=default, metadata={"range": (low, high), "type": float, "many": True, "help": help})


def stops(help: str) -> Any:
    return field(default="auto", metadata={"check": chosen_stops, "type": parse_exposure, "help": help})


def choice(choices: tuple[Any, ...], help: str, *, optional: bool = False) -> Any:
    """The first is the default, unless it is `optional`."""
    rules = {"choices": choices, "type": type(choices[0]), "help": help}
    return field(default=None if optional else choices[0], metadata=rules)


def at_level(values: tuple[float, ...], level: int) -> float:
    return values[min(level, len(values) - 1)]


@frozen(kw_only=True)
class Parameters:
    def __post_init__(self) -> None:
        for each in fields(self):
            value, rules = getattr(self, each.name), each.metadata
            if value is None and each.default is None:
                continue
            if "choices" in rules:
                check_choice(each.name, value, rules["choices"])
            elif "check" in rules:
                rules["check"](value)
            elif "many" in rules:
                values = (tuple(value) or (None,)) if hasattr(value, "__iter__") else (value,)
                for item in values:
                    check_range(each.name, item, *rules["range"])
                vars(self)[each.name] = values
            else:
                (check_whole if rules["type"] is int else check_range)(each.name, value, *rules["range"])
