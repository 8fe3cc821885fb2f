"""What `encode`, `decode`, `edit` and `tonemap` share: one file to another, or many to a folder."""

import argparse
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from hdrcodec.api.batches import JOBS, Outcome, batch
from hdrcodec.cli.common import add_stripping, chosen, reading, stripping
from hdrcodec.cli.console import Console
from hdrcodec.cli.places import PIPE, Output, add_output_flags, is_skipped, name_of_input, name_passed_over, source_of
from hdrcodec.core.errors import OptionError, check_whole, error_context
from hdrcodec.core.progress import listening_to_progress
from hdrcodec.files.table import FORMATS


def add_paths(parser: argparse.ArgumentParser, outputs: str) -> None:
    parser.usage = "%(prog)s IN OUT [options]\n       %(prog)s IN... --out-dir DIR [options]"
    parser.add_argument("paths", nargs="+", metavar="IN OUT", help=f"OUT is {outputs}; - is standard input or output")


def add_conversion(parser: argparse.ArgumentParser, usual: str | None) -> None:
    """`usual` is the outputs' extension in a folder, or None for each input's own."""
    add_stripping(parser)
    add_output_flags(parser)
    group = parser.add_argument_group("many files")
    group.add_argument("--out-dir", type=Path, metavar="DIR", help="where to write; inputs may then be folders")
    group.add_argument(
        "--extension", default=usual, metavar="EXT", help=f"of the outputs (default: {usual or 'their own'})"
    )
    group.add_argument(
        "-j", "--jobs", type=int, metavar="N", help="files at a time (default: one a core, if they are small)"
    )
    group.add_argument("--skip-existing", action="store_true", help="leave an existing output as it is")


def output_name(arguments: argparse.Namespace) -> str:
    if arguments.out_dir:
        return f"*{_extension(arguments) or '.jpg'}"
    if len(arguments.paths) != 2:
        raise OptionError("one input and one output are required, or inputs and --out-dir")
    return str(arguments.paths[1])


def output_of(arguments: argparse.Namespace) -> Output:
    return Output.of(output_name(arguments), arguments.format)


def run_job(job: str, arguments: argparse.Namespace, console: Console, options: dict[str, Any]) -> int:
    """Returns the exit status."""
    if arguments.out_dir:
        return convert_many(job, arguments, console, options)
    convert_one(job, arguments, console, options)
    return 0


def convert_one(job: str, arguments: argparse.Namespace, console: Console, options: dict[str, Any]) -> bytes | None:
    """The file written, or None if it was skipped."""
    output, name = output_of(arguments), name_of_input(arguments.paths[0])
    if is_skipped(output.path, arguments, console):
        return None
    output.check(console, force=arguments.force)
    with error_context(name), listening_to_progress(console.progress):
        product = JOBS[job](source_of(arguments.paths[0]), output.format, **_shared(arguments) | options)
    output.save(product.data, console)
    if product.assumed:
        console.say(_assumption(name, product.assumed))
    return product.data


def convert_many(job: str, arguments: argparse.Namespace, console: Console, options: dict[str, Any]) -> int:
    """Returns the exit status."""
    if PIPE in arguments.paths:
        raise OptionError("standard input has no name to give a file in --out-dir")
    check_whole("jobs", 1 if arguments.jobs is None else arguments.jobs, 1, 1024)
    name_passed_over(arguments.paths, arguments.out_dir, console)
    tally = Counter[str]()

    def report(outcome: Outcome, total: int) -> None:
        tally[outcome.status] += 1
        for message in outcome.warnings:
            console.complain(f"warning: {message}")
        # Most EXRs name no primaries, so only a guess at the transfer is worth a line for each file.
        if any(each.endswith("transfer") for each in outcome.assumed):
            console.say(_assumption(str(outcome.source), outcome.assumed))
        if outcome.error:
            console.complain(outcome.error.replace("; force replaces", "; --force replaces"))
        console.progress(tally.total(), total)

    settings: dict[str, Any] = {"job": job, "extension": _extension(arguments)}
    settings |= chosen(arguments, "force", "skip_existing") | _shared(arguments) | options
    with ThreadPoolExecutor(arguments.jobs) if arguments.jobs else nullcontext() as pool:
        batch(arguments.paths, arguments.out_dir, executor=pool, progress=report, **settings)
    if not tally:
        console.complain(f"{', '.join(arguments.paths)}: no image files found")
    else:
        console.say(f"{tally['written']} written, {tally['skipped']} skipped, {tally['failed']} failed")
    return int(bool(tally["failed"]) or not tally)


def _assumption(name: str, assumed: tuple[str, ...]) -> str:
    return f"{name} does not say, so it was read as: {', '.join(assumed)}"


def _shared(arguments: argparse.Namespace) -> dict[str, Any]:
    return reading(arguments) | stripping(arguments)


def _extension(arguments: argparse.Namespace) -> str | None:
    extension = FORMATS[arguments.format].extensions[0] if arguments.format else arguments.extension
    return extension and "." + str(extension).lstrip(".")
