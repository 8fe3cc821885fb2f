"""Lets a table name a function without importing it. Most of a quick command's time goes into imports."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def deferred(module: str, name: str) -> Callable[..., Any]:
    """That function of a module of this package, which is imported when it is first called."""
    return lambda *arguments, **keywords: getattr(import_module(f"hdrcodec.{module}"), name)(*arguments, **keywords)
