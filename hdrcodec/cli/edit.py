"""Crop, resize, rotate and flip, in that order, keeping the HDR, the method and the look."""

import argparse
import re
from collections.abc import Callable

from hdrcodec.api.editing import edit
from hdrcodec.cli.common import add_paths, add_reading, check_output, chosen, reading
from hdrcodec.cli.console import Console
from hdrcodec.core import storage
from hdrcodec.files.table import format_of


def _numbers(shape: str) -> Callable[[str], tuple[int, ...]]:
    def parse(text: str) -> tuple[int, ...]:
        found = re.fullmatch(re.sub("[WHXY]", r"(\\d{1,9})", re.escape(shape)), text, re.IGNORECASE)
        if not found:
            raise argparse.ArgumentTypeError(f"expected {shape}, not {text!r}")
        return tuple(map(int, found.groups()))

    return parse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_paths(parser, "any format that `encode` or `decode` writes")
    parser.add_argument("--crop", type=_numbers("WxH+X+Y"), metavar="WxH+X+Y")
    parser.add_argument("--resize", type=_numbers("WxH"), metavar="WxH")
    parser.add_argument(
        "--rotate", type=float, metavar="DEGREES", help="clockwise; a slant is cropped to leave no corners"
    )
    parser.add_argument("--flip", choices=("h", "v"))
    parser.add_argument("-q", "--quality", type=int, help="1 to 100")
    parser.add_argument("--strip", action="store_true", help="leave out EXIF and XMP")
    add_reading(parser)


def run(arguments: argparse.Namespace, console: Console) -> None:
    format = format_of(str(arguments.output))
    check_output(arguments.output, arguments.force)
    options = chosen(arguments, "crop", "resize", "rotate", "flip", "quality", "strip") | reading(arguments)
    storage.save(arguments.output, edit(arguments.input, format=format, **options))
