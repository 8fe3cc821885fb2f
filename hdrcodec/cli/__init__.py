"""The `hdrcodec` command."""

from collections.abc import Sequence

from hdrcodec import __version__
from hdrcodec.cli import camera, compare, decode, edit, encode, info, merge, tonemap, view
from hdrcodec.cli.console import open_console
from hdrcodec.cli.parser import BAD_FILE, BAD_USAGE, INTERRUPTED, Parser
from hdrcodec.cli.places import PIPE, with_wildcards_expanded
from hdrcodec.core.errors import HdrCodecError, OptionError

COMMANDS = (encode, decode, edit, merge, tonemap, info, view, compare, camera)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = Parser(prog="hdrcodec", description="Store HDR images in ordinary JPEG and TIFF files, and get them back.")
    parser.examples = ("encode scene.exr scene.jpg", "decode scene.jpg back.exr", "encode --help")
    parser.add_argument("--version", action="version", version=f"hdrcodec {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.examples = module.EXAMPLES
        module.add_arguments(command)
        command.set_defaults(run=module.run, parser=command)
    parsed, extra = parser.parse_known_args(arguments)
    if extra and (not hasattr(parsed, "paths") or any(word.startswith("-") and word != PIPE for word in extra)):
        parsed.parser.refuse_extra(extra)
    if extra:  # argparse stops collecting paths at the first option
        parsed.paths += extra
    if hasattr(parsed, "paths"):
        ends_in_output = parsed.run not in (info.run, camera.run) and not getattr(parsed, "out_dir", None)
        parsed.paths = with_wildcards_expanded(parsed.paths, ends_in_output=ends_in_output)
    with open_console() as console:
        try:
            return int(parsed.run(parsed, console) or 0)
        except HdrCodecError as error:
            console.complain(str(error))
            return BAD_USAGE if isinstance(error, OptionError) else BAD_FILE
        except KeyboardInterrupt:
            return INTERRUPTED
