"""Make an ordinary picture of an HDR image."""

import argparse
from dataclasses import Field, fields
from typing import Any

from hdrcodec.api.reading import read
from hdrcodec.api.tonemap import picture_writer, tonemapped_file
from hdrcodec.cli.common import add_paths, add_reading, check_output, chosen, reading
from hdrcodec.cli.console import Console
from hdrcodec.core import storage
from hdrcodec.core.errors import naming
from hdrcodec.files.table import format_of
from hdrcodec.tonemapping import operators


def _parameters() -> dict[str, list[tuple[str, Field[Any]]]]:
    """By name: the operators that have it, and their field."""
    found: dict[str, list[tuple[str, Field[Any]]]] = {}
    for operator, kind in operators.OPERATORS.items():
        for field in fields(kind):
            found.setdefault(field.name, []).append((operator, field))
    return found


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_paths(parser, ".jpg, .png or .tif")
    parser.add_argument("--operator", choices=operators.OPERATORS, default="subband", help="default: %(default)s")
    group = parser.add_argument_group("parameters")
    for name, uses in _parameters().items():
        rules = uses[0][1].metadata
        help = "; ".join(
            f"{operator}: {field.metadata['help']}" + ("" if field.default is None else f" (default: {field.default})")
            for operator, field in uses
        )
        shape: dict[str, Any] = {"choices": rules["choices"]} if "choices" in rules else {"metavar": "N"}
        group.add_argument(
            "--" + name.replace("_", "-"),
            type=rules["type"],
            nargs="+" if "many" in rules else None,
            help=help,
            **shape,
        )
    add_reading(parser)


def run(arguments: argparse.Namespace, console: Console) -> None:
    format, parameters = format_of(str(arguments.output)), chosen(arguments, *_parameters())
    picture_writer(format, parameters)
    operators.configure(arguments.operator, parameters)
    check_output(arguments.output, arguments.force)
    image = read(arguments.input, **reading(arguments))
    with naming(str(arguments.input)):
        storage.save(arguments.output, tonemapped_file(image, format, arguments.operator, parameters, False))
