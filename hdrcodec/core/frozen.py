"""Frozen dataclasses that are quick to define.

`dataclass` compiles six methods for each class, which would be a third of a short command's time. These classes share
theirs. `replace`, `fields` and `asdict` work on them as usual. Public classes use `dataclass`, for its signatures.
"""

from collections.abc import Callable
from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, field, fields
from functools import partial
from typing import Any, NoReturn, TypeVar, dataclass_transform, overload

Instance = TypeVar("Instance")


@overload
def frozen(cls: type[Instance], /) -> type[Instance]: ...
@overload
def frozen(*, kw_only: bool) -> Callable[[type[Instance]], type[Instance]]: ...
@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: Any = None, /, *, kw_only: bool = False) -> Any:
    """Like `dataclass(frozen=True)`."""
    if cls is None:
        return partial(frozen, kw_only=kw_only)
    cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would take the time to write one
    every = fields(dataclass(init=False, repr=False, eq=False, kw_only=kw_only)(cls))
    cls._fields, cls._positional = every, [each.name for each in every if not each.kw_only]
    cls.__init__, cls.__eq__, cls.__hash__, cls.__repr__ = _initialise, _equals, _hash, _describe
    cls.__setattr__ = cls.__delattr__ = _refuse_change
    return cls


def _initialise(self: Any, /, *arguments: Any, **keywords: Any) -> None:
    given = dict(zip(self._positional, arguments, strict=False), **keywords)
    if len(given) != len(arguments) + len(keywords):
        raise TypeError(f"{type(self).__name__} got too many arguments, or one of them twice")
    for each in self._fields:
        self.__dict__[each.name] = given.pop(each.name) if each.name in given else _default(self, each)
    if given:
        raise TypeError(f"{type(self).__name__} has no field {next(iter(given))!r}")
    if hasattr(self, "__post_init__"):
        self.__post_init__()


def _default(self: Any, each: Field[Any]) -> Any:
    if each.default_factory is not MISSING:
        return each.default_factory()
    if each.default is MISSING:
        raise TypeError(f"{type(self).__name__} needs {each.name!r}")
    return each.default


def _values(self: Any) -> tuple[Any, ...]:
    return tuple(self.__dict__[each.name] for each in self._fields)


def _equals(self: Any, other: Any) -> Any:
    return _values(self) == _values(other) if type(other) is type(self) else NotImplemented


def _hash(self: Any) -> int:
    return hash(_values(self))


def _describe(self: Any) -> str:
    shown = (f"{each.name}={self.__dict__[each.name]!r}" for each in self._fields if each.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"


def _refuse_change(self: Any, name: str, *value: Any) -> NoReturn:
    raise FrozenInstanceError(f"cannot change field {name!r} of {type(self).__name__}")
