"""The `hdrcodec` command."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from hdrcodec import __version__
from hdrcodec.cli.console import open_console
from hdrcodec.cli.parser import BAD_FILE, BAD_USAGE, INTERRUPTED, Parser
from hdrcodec.cli.places import PIPE, with_wildcards_expanded
from hdrcodec.core.errors import HdrCodecError, OptionError

COMMANDS = ("encode", "decode", "edit", "merge", "tonemap", "info", "view", "compare", "camera")


def start() -> int:
    """`main`, for a process of its own."""
    # No matrix here is large enough to gain from a pool of threads, and starting one is slow.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage. Collecting them, also at the exit, would take a sixth of the start.
    gc.set_threshold(100_000)
    status = main()
    gc.freeze()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    first = next(iter(sys.argv[1:] if arguments is None else arguments), None)
    parser = Parser(prog="hdrcodec", description="Store HDR images in ordinary JPEG and TIFF files, and get them back.")
    parser.examples = ("encode scene.exr scene.jpg", "decode scene.jpg back.exr", "encode --help")
    parser.add_argument("--version", action="version", version=f"hdrcodec {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    # Each command imports what it needs, so only a request for help, or a slip, loads them all.
    needed = [name for name in COMMANDS if name == first] or COMMANDS
    for name in () if first == "--version" else needed:
        module = import_module(f"hdrcodec.cli.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.examples = module.EXAMPLES
        module.add_arguments(command)
        command.set_defaults(run=module.run, parser=command, command=name)
    parsed, extra = parser.parse_known_args(arguments)
    if extra and (not hasattr(parsed, "paths") or any(word.startswith("-") and word != PIPE for word in extra)):
        parsed.parser.refuse_extra(extra)
    if extra:  # argparse stops collecting paths at the first option
        parsed.paths += extra
    if hasattr(parsed, "paths"):
        ends_in_output = parsed.command not in ("info", "camera") and not getattr(parsed, "out_dir", None)
        parsed.paths = with_wildcards_expanded(parsed.paths, ends_in_output=ends_in_output)
    with open_console() as console:
        try:
            return int(parsed.run(parsed, console) or 0)
        except HdrCodecError as error:
            console.complain(str(error))
            return BAD_USAGE if isinstance(error, OptionError) else BAD_FILE
        except KeyboardInterrupt:
            return INTERRUPTED
