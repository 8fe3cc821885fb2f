"""Arguments and checks that several commands share."""

import argparse
import re
from collections.abc import Iterable
from dataclasses import Field
from typing import Any

from hdrcodec.core.colour.cicp import HDR_TRANSFERS
from hdrcodec.core.colour.primaries import NAMED
from hdrcodec.core.limits import Limits
from hdrcodec.files.exr.coding import COMPRESSIONS
from hdrcodec.files.handler import TRANSFERS
from hdrcodec.files.samples import SAMPLE_TYPES
from hdrcodec.methods.table import METHODS, own_fields

METHOD_OPTIONS = {each.name: each for method in METHODS.values() for each in own_fields(method.options)}
_METHOD_READING = {each.name: each for method in METHODS.values() for each in own_fields(method.reading)}
SIGNAL_OPTIONS = ("to_primaries", "to_transfer", "sample_type", "compression")
PREVIEW = _METHOD_READING.pop("preview")  # only `decode` offers it


def add_flags(parser: argparse._ActionsContainer, options: Iterable[Field[Any]]) -> None:
    """Adds a flag for each option that a method declares. A flag that is not given is None."""
    for each in options:
        parser.add_argument(f"--{each.name.replace('_', '-')}", default=None, **each.metadata)


def byte_count(text: str) -> int:
    found = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?(?:([kmg])(i?))?b?", text.strip().lower())
    if not found:
        raise argparse.ArgumentTypeError(f"expected a size such as 500k, 2.5M or 64MiB, not {text!r}")
    return int(float(found[1]) * (1024 if found[3] else 1000) ** " kmg".index(found[2] or " "))


def add_stripping(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--strip", action="store_true", help="leave out all metadata")
    parser.add_argument("--strip-gps", action="store_true", help="leave out only the GPS location")


def stripping(arguments: argparse.Namespace) -> dict[str, Any]:
    return {"strip": arguments.strip or (arguments.strip_gps and "gps")}


def add_sizing(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--fit", metavar="WxH", help="shrink into this box, keeping the shape")
    parser.add_argument("--resize", metavar="SIZE", help="WxH; or Wx, xH or 50%%, which keep the shape")


def add_signal(parser: argparse._ActionsContainer) -> None:
    """Adds the flags for formats that hold the pixels directly."""
    add = parser.add_argument
    add("--to-primaries", choices=NAMED, help="convert the colours (default: keep the source's)")
    add("--to-transfer", choices=HDR_TRANSFERS, help="for PNG, AVIF, HEIC, JPEG XL and video (default: pq)")
    add("--compression", choices=COMPRESSIONS, help="for EXR (default: a lossless one that suits the image)")
    add("--sample-type", choices=SAMPLE_TYPES, help="for EXR and TIFF (default: float32, or the source's type)")


def add_limits(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--max-pixels", type=int, metavar="N", default=Limits.pixels, help="default: %(default)s")
    parser.add_argument("--max-side", type=int, metavar="N", default=Limits.side, help="default: %(default)s")


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading")
    add_flags(group, _METHOD_READING.values())
    group.add_argument("--layer", help="the EXR layer or part to read; `info` lists them")
    group.add_argument("--transfer", choices=TRANSFERS, help="the transfer function, if the file's is missing or wrong")
    group.add_argument("--primaries", choices=NAMED, help="the primaries, if the file's are missing or wrong")
    group.add_argument("--white-nits", type=float, metavar="N", help="SDR white in a PQ or HLG file (default: 203)")
    add_limits(group)


def reading(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options of `read`."""
    options = chosen(arguments, *_METHOD_READING, "layer", "transfer", "primaries", "white_nits")
    return options | {"limits": Limits(arguments.max_pixels, arguments.max_side)}


def chosen(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}
