"""What can be done to a file, from its source to the bytes of another. The commands and `batch` share these."""

from collections.abc import Callable
from dataclasses import dataclass
from inspect import signature
from typing import Any

from hdrcodec.api.editing import edit
from hdrcodec.api.reading import open_source, read
from hdrcodec.api.tonemap import tonemapped_file
from hdrcodec.api.writing import serialise
from hdrcodec.core import storage

_READ_OPTIONS = signature(read).parameters.keys() - {"source"}


@dataclass(frozen=True)
class Product:
    data: bytes
    assumed: tuple[str, ...] = ()  # what the source did not say


def convert(source: storage.Source, format: str, **options: Any) -> Product:
    opened = open_source(source, **_take_reading(options))
    return Product(serialise(opened.decode(), format, **options), tuple(opened.facts.get("assumed", ())))


def edit_file(source: storage.Source, format: str, **options: Any) -> Product:
    return Product(edit(source, format=format, **options))


def tonemap_file(
    source: storage.Source, format: str, *, operator: str = "subband", strip: bool | str = False, **options: Any
) -> Product:
    image = read(source, **_take_reading(options))
    options.pop("limits", None)
    return Product(tonemapped_file(image, format, operator, options, strip))


def _take_reading(options: dict[str, Any]) -> dict[str, Any]:
    """The limits stay, because they apply to writing too."""
    return {name: options[name] if name == "limits" else options.pop(name) for name in options.keys() & _READ_OPTIONS}


JOBS: dict[str, Callable[..., Product]] = {"write": convert, "edit": edit_file, "tonemap": tonemap_file}
