"""Make one HDR image of an exposure bracket."""

import argparse
import os
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

from hdrcodec.api.info import still_info
from hdrcodec.api.merging import merge
from hdrcodec.api.writing import serialise
from hdrcodec.cli.common import SIGNAL_OPTIONS, add_limits, add_signal, add_stripping, chosen, stripping
from hdrcodec.cli.console import Console
from hdrcodec.cli.encoding import ENCODING_OPTIONS, add_encoding
from hdrcodec.cli.places import Output, add_output_flags
from hdrcodec.core import storage
from hdrcodec.core.errors import HdrCodecError, OptionError, collecting_warnings, error_context
from hdrcodec.core.limits import Limits
from hdrcodec.files.tiff.pages import parse_tiff

EXAMPLES = (
    "dark.jpg middle.jpg bright.jpg merged.jpg",
    "dark.jpg middle.jpg bright.jpg merged.exr --times 1/250,1/60,1/15",
)


def _times(text: str) -> list[Fraction]:
    try:
        return [Fraction(part.strip().removesuffix("s")) for part in text.split(",")]
    except (ValueError, ZeroDivisionError) as error:
        raise argparse.ArgumentTypeError(f"expected seconds such as 1/250,1/60,0.5, not {text!r}") from error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s IN... OUT [options]"
    parser.add_argument("paths", nargs="+", metavar="IN... OUT", help="JPEG, TIFF or raw frames, then any still format")
    parser.add_argument("--times", type=_times, metavar="T,T,...", help="each frame's seconds (default: from EXIF)")
    rare = add_encoding(parser)
    add_stripping(parser)
    add_output_flags(parser)
    add_signal(rare)
    add_limits(rare)


def run(arguments: argparse.Namespace, console: Console) -> None:
    *sources, target = arguments.paths
    if len(sources) < 2:
        raise OptionError("at least two frames and one output are required")
    if _could_be_a_frame(target, sources):
        raise OptionError(f"{target} could be one of the frames, so it is never replaced; the last name is the output")
    output, limits = Output.of(target, arguments.format), Limits(arguments.max_pixels, arguments.max_side)
    output.check(console, force=arguments.force)
    image = merge(sources, arguments.times, limits=limits)
    options = chosen(arguments, *ENCODING_OPTIONS, *SIGNAL_OPTIONS)
    with error_context(output.name):
        output.save(serialise(image, output.format, limits=limits, **options | stripping(arguments)), console)


def _could_be_a_frame(target: str, sources: list[str]) -> bool:
    """Catches `merge *.jpg` with no output named. An earlier result is HDR, so it is not taken for a frame."""
    suffixes = {Path(source).suffix.lower() for source in sources}
    if not os.path.isfile(target) or Path(target).suffix.lower() not in suffixes:  # noqa: PTH113 (Path raises on a long name)
        return False
    with suppress(HdrCodecError), collecting_warnings():
        info = still_info(target)
        if info.format == "tiff" and not info.method:
            return parse_tiff(storage.load(target)).page.dtype not in ("float16", "float32")
        return info.method != "compand" and info.transfer not in ("pq", "hlg")
    return True
