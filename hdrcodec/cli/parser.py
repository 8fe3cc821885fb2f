"""argparse, with the behaviour that every command shares."""

import argparse
from collections.abc import Iterable
from typing import Any, NoReturn

from hdrcodec.cli.console import escaped

BAD_FILE, BAD_USAGE, INTERRUPTED = 1, 2, 130
_NEW_TO_MERGE = "max-size exposure sdr method lossless max-error fit resize effort look screen no-screen operator scale"
_NEW_TO_MERGE += " standalone bank bits"
# An abbreviation means the oldest flag that it matches, so that a new flag never changes its meaning. These sets
# were added later, in this order. "command --flag" marks a flag that is new only to that command.
_LATER_FLAGS = (
    {"--exposure", "--look", "--no-screen", "--screen"},
    {"--fit", "--format", "--lossless", "--max-error", "--strip-gps", "--to-primaries", "--to-transfer"}
    | {"encode --resize", "tonemap --strip"}
    | {
        f"{name} --{flag}" for name in ("edit", "tonemap") for flag in ("extension", "jobs", "out-dir", "skip-existing")
    },
    {"--strict"},
    {f"merge --{flag}" for flag in _NEW_TO_MERGE.split()} | {"decode --quality", "decode --max-size", "--compression"},
)


class Parser(argparse.ArgumentParser):
    examples: tuple[str, ...] = ()

    def format_help(self) -> str:
        lines = "".join(f"  {self.prog} {example}\n" for example in self.examples)
        return (f"examples:\n{lines}\n" if lines else "") + super().format_help()

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_USAGE, f"{self.prog}: {escaped(message)} (see `{self.prog} --help`)\n")

    def refuse_extra(self, words: list[str]) -> NoReturn:
        flags = (word.partition("=")[0] for word in words if word.startswith("-"))
        hints = (_suggestion(flag, self._option_string_actions) for flag in flags)
        self.error(f"unrecognised arguments: {' '.join(words)}{next(filter(None, hints), '')}")

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        try:
            super()._check_value(action, value)
        except argparse.ArgumentError as error:
            raise argparse.ArgumentError(
                action, error.message + _suggestion(str(value), action.choices or ())
            ) from error

    def _get_option_tuples(self, option_string: str) -> list[Any]:
        matches = super()._get_option_tuples(option_string)
        oldest = min((self._age(match[1]) for match in matches), default=0)
        return [match for match in matches if self._age(match[1]) == oldest]

    def _get_value(self, action: argparse.Action, arg_string: str) -> Any:
        is_choice = action.option_strings and action.choices
        return super()._get_value(action, arg_string.lower() if is_choice else arg_string)

    def _age(self, flag: str) -> int:
        names = {flag, f"{self.prog.rpartition(' ')[2]} {flag}"}
        return max((age for age, flags in enumerate(_LATER_FLAGS, 1) if names & flags), default=0)


def _suggestion(typed: str, known: Iterable[str]) -> str:
    """The end of a message. Dashes are ignored, or they would make any two flags alike."""
    from difflib import get_close_matches

    names = {name.lstrip("-"): name for name in known}
    nearest = get_close_matches(typed.lstrip("-").lower(), names, 1)
    return f"; did you mean {names[nearest[0]]}?" if nearest else ""
