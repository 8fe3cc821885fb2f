"""The `hdrcodec` command."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from hdrcodec import __version__
from hdrcodec.cli import camera, compare, decode, edit, encode, info, tonemap
from hdrcodec.cli.console import escaped, open_console
from hdrcodec.core.errors import HdrCodecError, OptionError

BAD_FILE, BAD_USAGE, INTERRUPTED = 1, 2, 130
# A shortened flag keeps the meaning that it had in release 1.0.0, before these were added.
_NEWER_FLAGS = {"--exposure", "--look", "--no-screen", "--screen"}


class _Parser(argparse.ArgumentParser):
    def _get_option_tuples(self, option_string: str) -> list[Any]:
        matches = super()._get_option_tuples(option_string)
        return [match for match in matches if match[1] not in _NEWER_FLAGS] or matches

    def _get_value(self, action: argparse.Action, arg_string: str) -> Any:
        is_choice = action.option_strings and action.choices
        return super()._get_value(action, arg_string.lower() if is_choice else arg_string)

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_USAGE, f"{self.prog}: {escaped(message)} (see `{self.prog} --help`)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _Parser(
        prog="hdrcodec", description="Store HDR images in ordinary JPEG and TIFF files, and get them back."
    )
    parser.add_argument("--version", action="version", version=f"hdrcodec {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (encode, decode, tonemap, info, compare, edit, camera):
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    parsed, extra = parser.parse_known_args(arguments)
    if extra and (not hasattr(parsed, "paths") or any(word.startswith("-") for word in extra)):
        parser.error(f"unrecognised arguments: {' '.join(extra)}")
    if extra:  # argparse stops collecting paths at the first option
        parsed.paths += map(Path, extra)
    with open_console() as console:
        try:
            return int(parsed.run(parsed, console) or 0)
        except HdrCodecError as error:
            console.complain(str(error))
            return BAD_USAGE if isinstance(error, OptionError) else BAD_FILE
        except KeyboardInterrupt:
            return INTERRUPTED
