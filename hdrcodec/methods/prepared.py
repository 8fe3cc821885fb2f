"""An encoding that has taken the steps which are the same at every quality."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

Result = TypeVar("Result")


@dataclass(frozen=True)
class Prepared(Generic[Result]):
    at: Callable[[float], Result]  # takes the remaining steps at a quality
    rough_size: Callable[[float], int] | None = None  # in bytes at a quality, for a small part of that work
