"""Describe files without decoding their HDR images."""

import argparse
import json
import os
import re
from pathlib import Path
from typing import Any

from hdrcodec.api.folders import files_in
from hdrcodec.api.info import info
from hdrcodec.cli.console import Console
from hdrcodec.cli.places import PIPE, name_of_input, name_passed_over, source_of
from hdrcodec.core.errors import HdrCodecError, OptionError, error_context

EXAMPLES = ("scene.jpg", "photos phone.jpg --json")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="FILE", help="or a folder, or - for standard input")
    parser.add_argument("--json", action="store_true", help="for many files, one object a line")


def run(arguments: argparse.Namespace, console: Console) -> int:
    paths = [each for path in arguments.paths for each in _listed(path)]
    is_many, failures = len(arguments.paths) > 1 or paths != arguments.paths, 0
    name_passed_over(arguments.paths, None, console)
    if not paths:
        raise HdrCodecError("no image files found", ", ".join(arguments.paths))
    for index, path in enumerate(paths):
        try:
            with error_context(name_of_input(path)):
                details = ({"file": path} if is_many else {}) | info(source_of(path))
        except OptionError:
            raise
        except HdrCodecError as error:
            # Its advice would name a flag that only the commands which read pixels have.
            console.complain(re.sub(r"; (--(?:transfer|primaries))", r"; with `encode` or `decode`, \1", str(error)))
            failures += 1
            continue
        if arguments.json:
            console.say(*json.dumps(details, indent=None if is_many else 2).splitlines())
        else:
            console.say(*[""] * (index > failures), *(f"{name:16} {text}" for name, text in described(details).items()))
    return int(failures > 0)


def _listed(path: str) -> list[str]:
    is_folder = path != PIPE and os.path.isdir(path)  # noqa: PTH112 (Path raises on a name that is too long)
    return [str(file) for file, _ in files_in(Path(path))] if is_folder else [path]


def described(details: dict[str, Any]) -> dict[str, str]:
    """The info as labelled lines of text, without empty values."""
    general = {name: value for name, value in details.items() if name not in ("parameters", "screen_map")}
    screen = {f"screen_{name}": value for name, value in details.get("screen_map", {}).items()}
    return {
        name.replace("_", " "): ", ".join(value) if isinstance(value, list) else str(value)
        for name, value in (general | details["parameters"] | screen).items()
        if value is not None and value != []
    }
