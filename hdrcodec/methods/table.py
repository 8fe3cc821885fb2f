"""The table of methods, and the sorting of a caller's keywords by the method that they belong to."""

from collections.abc import Mapping
from dataclasses import Field, fields
from typing import Any

from hdrcodec.core.errors import HdrCodecError, OptionError
from hdrcodec.files.handler import ReadOptions
from hdrcodec.files.info import ImageInfo
from hdrcodec.files.table import container_named
from hdrcodec.methods.compand import COMPAND
from hdrcodec.methods.exact import EXACT
from hdrcodec.methods.gainmap import GAINMAP
from hdrcodec.methods.method import Method
from hdrcodec.methods.sidecar import SIDECAR

# Files are offered to the methods in this order, so our header prevails over a gain map beside it.
METHODS: dict[str, Method[Any, Any]] = {method.name: method for method in (COMPAND, SIDECAR, EXACT, GAINMAP)}


def default_method(container: str, *, with_base: bool) -> str:
    return next(
        name for name, method in METHODS.items() if _fits(method, container) and (method.takes_base or not with_base)
    )


def _fits(method: Method[Any, Any], container: str) -> bool:
    found = container_named(container)
    return found.holds_gain_map if method.needs_gain_map else found.find_header is not None


def own_fields(kind: Any) -> list[Field[Any]]:
    """The options of this dataclass that belong to a method."""
    return [each for each in fields(kind) if each.metadata]


def method_options(name: str, keywords: Mapping[str, Any]) -> Any:
    """Refuses another method's option, unless it has its default value."""
    options = _filled(METHODS[name].options, keywords)
    for each in (each for method in METHODS.values() for each in own_fields(method.options)):
        if not hasattr(options, each.name) and keywords.get(each.name, each.default) != each.default:
            owners = " or ".join(other for other, method in METHODS.items() if hasattr(method.options, each.name))
            raise OptionError(f"{each.name} applies to the {owners} method, not to {name}")
    return options


class ReadRequest:
    """The keywords of `read`, checked and sorted into options for the formats and for each method."""

    def __init__(self, **keywords: Any) -> None:
        self.for_method = {name: _filled(method.reading, keywords) for name, method in METHODS.items()}
        claimed = {each.name for method in METHODS.values() for each in own_fields(method.reading)}
        self.for_format = ReadOptions(**{name: value for name, value in keywords.items() if name not in claimed})

    def check_against(self, info: ImageInfo) -> None:
        """Refuses an option that this kind of file would silently ignore."""
        if self.for_method[GAINMAP.name].headroom is not None and not info.has_gain_map:
            raise HdrCodecError(f"headroom applies only to files with {GAINMAP.carries}")
        shared = {each.name for each in own_fields(GAINMAP.reading)}
        for name, method in METHODS.items():
            own, reading = [f for f in own_fields(method.reading) if f.name not in shared], self.for_method[name]
            if info.method != name and any(getattr(reading, each.name) != each.default for each in own):
                subject = " and ".join(each.name for each in own) + (" apply" if len(own) > 1 else " applies")
                raise HdrCodecError(f"{subject} only to files with {method.carries}")
        self.for_format.check_against(info)


def _filled(kind: Any, keywords: Mapping[str, Any]) -> Any:
    return kind(**{each.name: keywords[each.name] for each in fields(kind) if each.name in keywords})


def options_to_keep(info: ImageInfo, container: str) -> dict[str, Any]:
    """The options with which this file is encoded again as the same kind of file."""
    assert info.method is not None
    if info.is_approximate and info.header is None and info.method == COMPAND.name:
        return {"method": default_method(container, with_base=True)}  # which keeps the picture as it was edited
    fits = _fits(METHODS[info.method], container)
    options: dict[str, Any] = {"method": info.method if fits else default_method(container, with_base=True)}
    if info.parameters.look:
        options["look"] = info.parameters.look
    if info.header and container_named(container).holds_gain_map and info.format == container:
        options["screen"] = info.screen_map is not None
    return options | (info.parameters.options_to_keep(container) if fits else {})
