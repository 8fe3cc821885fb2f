"""Errors and warnings, the file name that they carry, and checks of callers' values."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real

_MOST_NAMES = 8
_file_name: ContextVar[str | None] = ContextVar("file_name", default=None)
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class HdrCodecError(Exception):
    """Something is wrong with a file or its pixels."""

    def __init__(self, cause: str, file: str | None = None) -> None:
        super().__init__(cause)
        self.file = file

    def __str__(self) -> str:
        return f"{self.file}: {self.args[0]}" if self.file else str(self.args[0])


class OptionError(HdrCodecError, ValueError):
    """An option is unknown, out of range, or at odds with another."""


class HdrCodecWarning(UserWarning):
    """The work was done, but something was replaced, assumed or left out."""


@contextmanager
def error_context(file: str | None) -> Iterator[None]:
    """Makes the errors and warnings raised inside name `file`."""
    token = _file_name.set(file or _file_name.get())
    try:
        yield
    except MemoryError as error:
        raise HdrCodecError("there is not enough memory for an image of this size", _file_name.get()) from error
    except HdrCodecError as error:
        if not isinstance(error, OptionError):
            error.file = error.file or file
        raise
    finally:
        _file_name.reset(token)


@contextmanager
def wrapping_errors(what: str) -> Iterator[None]:
    """Wraps a call into another library's parser, which may raise anything on a damaged file."""
    try:
        yield
    except (HdrCodecError, MemoryError, Warning):
        raise
    except Exception as error:
        text = error.args[0].decode(errors="replace") if error.args and isinstance(error.args[0], bytes) else str(error)
        detail = " ".join(text.split()) or type(error).__name__
        raise HdrCodecError(f"{what} ({detail})") from error


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Unlike `warnings.catch_warnings`, this leaves other threads alone."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def warn(message: str) -> None:
    file = _file_name.get()
    repeat_warnings([f"{file}: {message}" if file else message])


def repeat_warnings(messages: list[str]) -> None:
    if (collected := _collected.get()) is not None:
        collected.extend(messages)
        return
    for message in messages:
        warnings.warn(message, HdrCodecWarning, stacklevel=3)


def listed(names: list[str]) -> str:
    """Joins names as "a, b and c" for a message, and shortens a long list."""
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise OptionError(f"unknown {name} {value!r}; choose from {', '.join(map(str, choices))}")


def check_range(name: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise OptionError(f"{name} must be from {low:g} to {high:g}, not {value!r}")


def check_whole(name: str, value: object, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise OptionError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
