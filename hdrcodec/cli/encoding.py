"""The flags for `encode`'s options, which `merge` takes too."""

import argparse

from hdrcodec.cli.common import METHOD_OPTIONS, add_flags, add_sizing, byte_count
from hdrcodec.methods.exact import EXACT
from hdrcodec.methods.plan import DEFAULT_QUALITY, EFFORTS, LOOKS
from hdrcodec.methods.table import METHODS, own_fields
from hdrcodec.tonemapping.natural.metering import parse_exposure
from hdrcodec.tonemapping.operators import OPERATORS

_BASE_OPTIONS = ("look", "exposure", "screen", "sdr", "operator")
ENCODING_OPTIONS = ("method", "quality", "max_size", "effort", *_BASE_OPTIONS, *METHOD_OPTIONS, "resize", "fit")


def add_encoding(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Returns the group of flags that are rarely needed."""
    add = parser.add_argument
    add("-q", "--quality", type=int, help=f"1 to 100 (default: {DEFAULT_QUALITY})")
    add("--max-size", type=byte_count, metavar="SIZE", help="use the best quality that fits, such as 500k or 2M")
    add("--exposure", type=parse_exposure, metavar="auto|STOPS", help="how bright it is shown (default: auto)")
    add("--sdr", metavar="FILE", help="a JPEG, PNG, TIFF or video to keep as the picture that viewers show")
    add(
        "--method", choices=METHODS, help="default: compand; sidecar with --sdr or --operator; gainmap in AVIF and HEIC"
    )
    add_flags(parser, own_fields(EXACT.options))
    add_sizing(parser)
    rare = parser.add_argument_group("rarely needed")
    add = rare.add_argument
    add("--effort", choices=EFFORTS, help="quicker or smaller")
    add("--look", choices=LOOKS, help="photographic tones, or tones for data (default: natural, for photographs)")
    add(
        "--screen",
        action=argparse.BooleanOptionalAction,
        help="add a map for HDR screens (default: in a JPEG of a photograph)",
    )
    add("--operator", choices=OPERATORS, help="a tone mapper to make the picture that viewers show")
    add_flags(rare, (each for each in METHOD_OPTIONS.values() if each not in own_fields(EXACT.options)))
    return rare
