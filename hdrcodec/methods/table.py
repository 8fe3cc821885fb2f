"""The table of methods, and the sorting of a caller's keywords by the method that they belong to."""

from dataclasses import Field, fields
from typing import Any

from hdrcodec.core.errors import HdrCodecError, OptionError, check_choice
from hdrcodec.files.handler import ReadOptions
from hdrcodec.methods.compand.method import COMPAND
from hdrcodec.methods.exact.method import EXACT
from hdrcodec.methods.gainmap.method import GAINMAP
from hdrcodec.methods.method import Method
from hdrcodec.methods.options import EncodeOptions
from hdrcodec.methods.sidecar.method import SIDECAR

# Files are offered to the methods in this order, so our header prevails over a gain map beside it.
METHODS: dict[str, Method[Any, Any]] = {method.name: method for method in (COMPAND, SIDECAR, EXACT, GAINMAP)}


def default_method(*, with_base: bool) -> str:
    return next(name for name, method in METHODS.items() if method.takes_base or not with_base)


def method_in(container: str, name: str) -> str:
    """The named method if it can use this container. Otherwise one that can, and that keeps the base."""
    return name if container in METHODS[name].containers else default_method(with_base=True)


def has_gain_map(facts: dict[str, Any]) -> bool:
    return facts["method"] == GAINMAP.name or "screen_map" in facts


def own_fields(kind: type[EncodeOptions | ReadOptions]) -> list[Field[Any]]:
    """The options that a method adds to the shared ones."""
    return [each for each in fields(kind) if each.metadata]


def encode_options(name: str, keywords: dict[str, Any]) -> EncodeOptions:
    """Refuses another method's option, unless it has its default value."""
    check_choice("method", name, METHODS)
    options: EncodeOptions = _filled(METHODS[name].options, keywords)
    for each in (each for method in METHODS.values() for each in own_fields(method.options)):
        if not hasattr(options, each.name) and keywords.get(each.name, each.default) != each.default:
            owners = " or ".join(other for other, method in METHODS.items() if hasattr(method.options, each.name))
            raise OptionError(f"{each.name} applies to the {owners} method, not to {name}")
    return options


class ReadRequest:
    """The keywords of `read`, checked, for the formats and for each method."""

    def __init__(self, **keywords: Any) -> None:
        self.for_method = {name: _filled(method.reading, keywords) for name, method in METHODS.items()}
        claimed = {each.name for method in METHODS.values() for each in own_fields(method.reading)}
        self.for_format = ReadOptions(**{name: value for name, value in keywords.items() if name not in claimed})

    def check_against(self, facts: dict[str, Any]) -> None:
        """Refuses an option that this kind of file would silently ignore."""
        if self.for_method[GAINMAP.name].headroom is not None and not has_gain_map(facts):
            raise HdrCodecError(f"headroom applies only to files with {GAINMAP.carries}")
        shared = {each.name for each in own_fields(GAINMAP.reading)}
        for name, method in METHODS.items():
            own, reading = [f for f in own_fields(method.reading) if f.name not in shared], self.for_method[name]
            if facts["method"] != name and any(getattr(reading, each.name) != each.default for each in own):
                subject = " and ".join(each.name for each in own) + (" apply" if len(own) > 1 else " applies")
                raise HdrCodecError(f"{subject} only to files with {method.carries}")
        self.for_format.check_against(facts)


def _filled(kind: Any, keywords: dict[str, Any]) -> Any:
    return kind(**{each.name: keywords[each.name] for each in fields(kind) if each.name in keywords})


def options_to_keep(facts: dict[str, Any], container: str) -> dict[str, Any]:
    """The options with which a file that has these facts is encoded again as the same kind of file."""
    method = METHODS[facts["method"]]
    options = {"method": method_in(container, method.name)} | method.kept_in_edits(facts["parameters"], container)
    return options | (
        {"screen": "screen_map" in facts} if "header_bytes" in facts and facts["format"] == container == "jpeg" else {}
    )
