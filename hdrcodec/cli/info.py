"""Describe a file without decoding its pixels."""

import argparse
import json

from hdrcodec.api.info import info
from hdrcodec.cli.console import Console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("--json", action="store_true")


def run(arguments: argparse.Namespace, console: Console) -> None:
    facts = info(arguments.file)
    if arguments.json:
        console.say(*json.dumps(facts, indent=2).splitlines())
        return
    parameters = facts.pop("parameters")
    screen = {f"screen_{name}": value for name, value in facts.pop("screen_map", {}).items()}
    for name, value in (facts | parameters | screen).items():
        if value is not None and value != []:
            text = ", ".join(value) if isinstance(value, list) else value
            console.say(f"{name.replace('_', ' '):16} {text}")
