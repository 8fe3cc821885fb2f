"""Arguments and checks that several commands share."""

import argparse
import os
from pathlib import Path

from hdrcodec.errors import HdrCodecError


def add_paths(parser: argparse.ArgumentParser, outputs: str) -> None:
    parser.add_argument("input", type=Path, metavar="IN")
    parser.add_argument("output", type=Path, metavar="OUT", help=outputs)
    parser.add_argument("-f", "--force", action="store_true", help="replace an existing output")


def check_output(path: Path, force: bool) -> None:
    if os.path.isdir(path):  # noqa: PTH112 (Path raises on a name that is too long)
        raise HdrCodecError("is a folder", str(path))
    if os.path.lexists(path) and not force:
        raise HdrCodecError("already exists; --force replaces it", str(path))
