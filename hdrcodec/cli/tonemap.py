"""Make an ordinary picture of an HDR image."""

import argparse
from dataclasses import Field, fields
from typing import Any

from hdrcodec.api.tonemap import picture_writer
from hdrcodec.cli.common import add_reading, chosen
from hdrcodec.cli.console import Console
from hdrcodec.cli.converting import add_conversion, add_paths, output_of, run_job
from hdrcodec.core.errors import OptionError
from hdrcodec.tonemapping import operators

EXAMPLES = ("scene.exr picture.jpg", "scene.exr strong.png --operator adaptive", "photos --out-dir pictures")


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
    add_conversion(parser, ".jpg")
    group = parser.add_argument_group("parameters")
    for name, uses in _parameters().items():
        rules = uses[0][1].metadata
        help = "; ".join(
            f"{operator}: {field.metadata['help']}" + ("" if field.default is None else f" (default: {field.default})")
            for operator, field in uses
        )
        shape: dict[str, Any] = {"choices": rules["choices"]} if "choices" in rules else {"metavar": "N"}
        nargs = "+" if "many" in rules else None
        group.add_argument("--" + name.replace("_", "-"), type=rules["type"], nargs=nargs, help=help, **shape)
    add_reading(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    output, parameters = output_of(arguments), chosen(arguments, *_parameters())
    try:
        picture_writer(output.format, parameters)
    except OptionError as error:
        raise OptionError(f"{output.name}: {error}") from error
    operators.configure(arguments.operator, parameters)
    return run_job("tonemap", arguments, console, parameters | {"operator": arguments.operator})
