"""Crop, resize, rotate and flip, in that order, keeping the HDR, the method and the look."""

import argparse
import re

from hdrcodec.cli.common import add_reading, add_sizing, chosen
from hdrcodec.cli.console import Console
from hdrcodec.cli.converting import add_conversion, add_paths, run_job

EXAMPLES = (
    "phone.jpg thumbnail.jpg --fit 800x800",
    "phone.jpg cropped.jpg --crop 120x90+10+20 --rotate 90",
    "photos --out-dir shared --strip-gps",
)


def _crop(text: str) -> tuple[int, ...]:
    if not (found := re.fullmatch(r"(\d{1,9})[xX](\d{1,9})\+(\d{1,9})\+(\d{1,9})", text)):
        raise argparse.ArgumentTypeError(f"expected WxH+X+Y, not {text!r}")
    return tuple(map(int, found.groups()))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_paths(parser, "any format that `encode` or `decode` writes")
    parser.add_argument("--crop", type=_crop, metavar="WxH+X+Y", help="keep this part")
    add_sizing(parser)
    parser.add_argument("--rotate", type=float, metavar="DEGREES", help="clockwise; empty corners are cropped away")
    parser.add_argument("--flip", choices=("h", "v"), help="left to right, or top to bottom")
    parser.add_argument("-q", "--quality", type=int, help="1 to 100")
    add_conversion(parser, None)
    add_reading(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    return run_job("edit", arguments, console, chosen(arguments, "crop", "resize", "fit", "rotate", "flip", "quality"))
