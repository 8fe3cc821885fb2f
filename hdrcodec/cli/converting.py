"""What `encode` and `decode` share: one file to another, or many to a folder."""

import argparse
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from hdrcodec.api.batches import Outcome, batch
from hdrcodec.api.reading import open_source
from hdrcodec.api.writing import serialise
from hdrcodec.cli.common import add_force, add_reading, check_output, reading
from hdrcodec.cli.console import Console
from hdrcodec.core import storage
from hdrcodec.core.checks import check_whole
from hdrcodec.core.errors import OptionError, naming
from hdrcodec.core.image import HdrImage
from hdrcodec.files.table import format_of


def add_conversion(parser: argparse.ArgumentParser, outputs: str, usual: str) -> None:
    parser.usage = "%(prog)s IN OUT [options]\n       %(prog)s IN... --out-dir DIR [options]"
    parser.add_argument("paths", type=Path, nargs="+", metavar="IN OUT", help=f"OUT is {outputs}")
    add_force(parser)
    parser.add_argument("--strip", action="store_true", help="leave out EXIF and XMP")
    add_reading(parser)
    group = parser.add_argument_group("many files")
    group.add_argument("--out-dir", type=Path, metavar="DIR", help="where to write; inputs may then be folders")
    group.add_argument("--extension", default=usual, metavar="EXT", help="of the outputs (default: %(default)s)")
    group.add_argument("-j", "--jobs", type=int, default=1, metavar="N", help="files at a time (default: 1)")
    group.add_argument("--skip-existing", action="store_true")


def output_name(arguments: argparse.Namespace) -> str:
    if arguments.out_dir:
        return "*." + str(arguments.extension).lstrip(".")
    if len(arguments.paths) != 2:
        raise OptionError("one input and one output are required, or inputs and --out-dir")
    return str(arguments.paths[1])


def convert_one(
    arguments: argparse.Namespace, console: Console, options: dict[str, Any], **read_options: Any
) -> tuple[HdrImage, bytes] | None:
    """The image and the file written, or None if it was skipped."""
    source, target = arguments.paths
    if arguments.skip_existing and target.exists():
        return None
    check_output(target, arguments.force)
    read_options |= reading(arguments)
    with naming(str(source)):
        opened = open_source(source, **read_options)
        image = opened.decode()
        data = serialise(image, format_of(str(target)), limits=read_options["limits"], **options)
    storage.save(target, data)
    if opened.facts.get("assumed"):
        console.say(f"{source} does not say, so it was read as: {', '.join(opened.facts['assumed'])}")
    return image, data


def convert_many(arguments: argparse.Namespace, console: Console, options: dict[str, Any]) -> int:
    """Returns the exit status."""
    check_whole("jobs", arguments.jobs, 1, 1024)
    tally = Counter[str]()

    def note(outcome: Outcome, total: int) -> None:
        tally[outcome.status] += 1
        for message in outcome.warnings:
            console.complain(f"warning: {message}")
        if outcome.error:
            console.complain(outcome.error.replace("; force replaces", "; --force replaces"))
        console.progress(tally.total(), total)

    settings = {name: getattr(arguments, name) for name in ("extension", "force", "skip_existing")}
    with ThreadPoolExecutor(arguments.jobs) as pool:
        batch(
            arguments.paths, arguments.out_dir, executor=pool, progress=note, **settings | reading(arguments) | options
        )
    if not tally:
        console.complain(f"{', '.join(map(str, arguments.paths))}: no image files found")
    else:
        console.say(f"{tally['written']} written, {tally['skipped']} skipped, {tally['failed']} failed")
    return int(bool(tally["failed"]) or not tally)
