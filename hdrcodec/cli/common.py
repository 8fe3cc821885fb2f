"""Arguments and checks that several commands share."""

import argparse
import os
import re
from collections.abc import Iterable
from dataclasses import Field
from pathlib import Path
from typing import Any

from hdrcodec.core.colour.primaries import NAMED
from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.limits import Limits
from hdrcodec.files.options import TRANSFERS
from hdrcodec.methods.table import METHODS, own_fields

METHOD_OPTIONS = {each.name: each for method in METHODS.values() for each in own_fields(method.options)}
_METHOD_READING = {each.name: each for method in METHODS.values() for each in own_fields(method.reading)}
PREVIEW = _METHOD_READING.pop("preview")  # only `decode` offers it


def add_flags(parser: argparse._ActionsContainer, options: Iterable[Field[Any]]) -> None:
    """For options that the methods declare. One that is not given is None."""
    for each in options:
        parser.add_argument(f"--{each.name}", default=None, **each.metadata)


def add_paths(parser: argparse.ArgumentParser, outputs: str) -> None:
    parser.add_argument("input", type=Path, metavar="IN")
    parser.add_argument("output", type=Path, metavar="OUT", help=outputs)
    add_force(parser)


def byte_count(text: str) -> int:
    found = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?(?:([kmg])(i?))?b?", text.strip().lower())
    if not found:
        raise argparse.ArgumentTypeError(f"expected a size such as 500k, 2.5M or 64MiB, not {text!r}")
    return int(float(found[1]) * (1024 if found[3] else 1000) ** " kmg".index(found[2] or " "))


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-f", "--force", action="store_true", help="replace an existing output")


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading")
    add_flags(group, _METHOD_READING.values())
    group.add_argument("--layer", help="the EXR layer or part to read; `info` lists them")
    group.add_argument(
        "--transfer", choices=TRANSFERS, help="what the samples are, if the file does not say or is wrong"
    )
    group.add_argument("--primaries", choices=NAMED, help="its primaries, if the file does not say or is wrong")
    group.add_argument("--white-nits", type=float, metavar="N", help="SDR white in a PQ or HLG file (default: 203)")
    group.add_argument("--max-pixels", type=int, metavar="N", default=Limits.pixels, help="default: %(default)s")
    group.add_argument("--max-side", type=int, metavar="N", default=Limits.side, help="default: %(default)s")


def reading(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options of `read`."""
    options = chosen(arguments, *_METHOD_READING, "layer", "transfer", "primaries", "white_nits")
    return options | {"limits": Limits(arguments.max_pixels, arguments.max_side)}


def chosen(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}


def check_output(path: Path, force: bool) -> None:
    if os.path.isdir(path):  # noqa: PTH112 (Path raises on a name that is too long)
        raise HdrCodecError("is a folder", str(path))
    if os.path.lexists(path) and not force:
        raise HdrCodecError("already exists; --force replaces it", str(path))
