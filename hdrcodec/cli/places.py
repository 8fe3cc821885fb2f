"""Where a command's input comes from and its output goes: files, or with `-` the standard streams."""

import argparse
import glob
import os
import sys
from pathlib import Path

from hdrcodec.api.folders import passed_over
from hdrcodec.cli.console import Console
from hdrcodec.core import storage
from hdrcodec.core.errors import HdrCodecError, OptionError, error_context, listed
from hdrcodec.core.frozen import frozen
from hdrcodec.files.table import FORMATS, format_of

PIPE = "-"
_STANDARD_INPUT, _STANDARD_OUTPUT = "standard input", "standard output"


def add_output_flags(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("-f", "--force", action="store_true", help="replace an existing output")
    parser.add_argument(
        "--format", type=_format, metavar="TYPE", help="such as jpg or exr, in place of OUT's extension"
    )


def name_of_input(path: str) -> str:
    return _STANDARD_INPUT if path == PIPE else path


def source_of(path: str) -> storage.Source:
    if path != PIPE:
        return path
    if sys.stdin is None or sys.stdin.isatty():
        raise OptionError("`-` reads an image from standard input, but nothing is piped into it")
    with error_context(_STANDARD_INPUT):
        return storage.load(sys.stdin.buffer)


@frozen
class Output:
    path: str
    format: str

    @classmethod
    def of(cls, path: str, format: str | None) -> "Output":
        if path == PIPE and format is None:
            raise OptionError("standard output has no extension, so --format must give its type")
        return cls(path, format or format_of(path))

    @property
    def name(self) -> str:
        return _STANDARD_OUTPUT if self.path == PIPE else self.path

    def check(self, console: Console, *, force: bool) -> None:
        """Refuses an unusable output, before any work is done."""
        if self.path == PIPE:
            console.reserve_output()
        else:
            check_output(Path(self.path), force)

    def save(self, data: bytes, console: Console) -> None:
        if self.path == PIPE:
            console.pipe(data)
        else:
            storage.save(self.path, data)


def check_output(path: Path, force: bool) -> None:
    if os.path.isdir(path):  # noqa: PTH112 (Path raises on a name that is too long)
        raise HdrCodecError("is a folder; name a file in it, or convert files with --out-dir", str(path))
    if os.path.lexists(path) and not force:
        raise HdrCodecError("already exists; --force replaces it", str(path))


def is_skipped(path: str | Path, arguments: argparse.Namespace, console: Console) -> bool:
    """Whether `--skip-existing` applies to this output. If so, it tells the user."""
    skipped = arguments.skip_existing and path != PIPE and os.path.isfile(path)  # noqa: PTH113 (as above)
    if skipped:
        console.say(f"{path}: skipped, because it exists")
    return bool(skipped)


def _format(text: str) -> str:
    """The format with this name or extension."""
    name = text.lower().lstrip(".")
    try:
        return format_of("output" + next(iter(FORMATS[name].extensions), "") if name in FORMATS else f"output.{name}")
    except OptionError as error:
        raise argparse.ArgumentTypeError(f"{text!r} cannot be written; {str(error).partition(': ')[2]}") from error


def with_wildcards_expanded(paths: list[str], *, ends_in_output: bool) -> list[str]:
    """Windows shells do not expand wildcards, so we do. A pattern that matches nothing stays, to be reported."""
    inputs = paths[:-1] if ends_in_output else paths
    # Brackets are common in names, and are no wildcard on Windows.
    found = [
        sorted(glob.glob(path.replace("[", "[[]"))) if {*path} & {*"*?"} and not os.path.lexists(path) else []  # noqa: PTH207
        for path in inputs
    ]
    expanded = [each for path, matches in zip(inputs, found, strict=True) for each in matches or [path]]
    return expanded + paths[len(inputs) :]


def name_passed_over(paths: list[str], out_dir: Path | None, console: Console) -> None:
    for folder in filter(os.path.isdir, paths):
        if names := list(map(str, passed_over(Path(folder), out_dir))):
            count = f"{len(names)} file{'s' * (len(names) > 1)}"
            console.complain(f"{folder}: passed over {count} with no image's extension: {listed(names)}")
