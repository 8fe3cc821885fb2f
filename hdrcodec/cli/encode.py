"""Store an HDR image in an ordinary 8-bit JPEG or TIFF."""

import argparse
from fractions import Fraction

from hdrcodec.api.info import info
from hdrcodec.cli.clips import encode_clip, is_clip
from hdrcodec.cli.common import METHOD_OPTIONS, add_flags, add_reading, add_sizing, byte_count, chosen
from hdrcodec.cli.console import Console
from hdrcodec.cli.converting import add_conversion, add_paths, convert_many, convert_one, output_name, output_of
from hdrcodec.core.errors import OptionError, collecting_warnings
from hdrcodec.files.table import CONTAINERS, FORMATS, extensions_of
from hdrcodec.methods.exact import EXACT
from hdrcodec.methods.plan import DEFAULT_QUALITY, EFFORTS, LOOKS
from hdrcodec.methods.table import METHODS, own_fields
from hdrcodec.tonemapping.natural.metering import parse_exposure
from hdrcodec.tonemapping.operators import OPERATORS

EXAMPLES = (
    "scene.exr scene.jpg",
    "scene.exr web.jpg --fit 1600x1600 --max-size 500k",
    "photos --out-dir jpegs --jobs 2",
)
_BASE_OPTIONS = ("look", "exposure", "screen", "sdr", "operator", "keep_base")
_OPTIONS = ("method", "quality", "max_size", "effort", *_BASE_OPTIONS, *METHOD_OPTIONS, "resize", "fit")


def frame_rate(text: str) -> Fraction:
    try:
        return Fraction(text)
    except ZeroDivisionError as error:
        raise ValueError(text) from error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_paths(parser, ".jpg or .tif, or for a sequence .mp4 or .mkv")
    add = parser.add_argument
    add("-q", "--quality", type=int, help=f"1 to 100 (default: {DEFAULT_QUALITY})")
    add("--max-size", type=byte_count, metavar="SIZE", help="use the best quality that fits, such as 500k or 2M")
    add("--exposure", type=parse_exposure, metavar="auto|STOPS", help="how bright it is shown (default: auto)")
    add("--sdr", metavar="FILE", help="a JPEG, PNG, TIFF or video to keep as the picture that viewers show")
    add("--method", choices=METHODS, help="default: compand, or sidecar with --sdr or --operator")
    add_flags(parser, own_fields(EXACT.options))
    add_sizing(parser)
    add_conversion(parser, ".jpg")
    rare = parser.add_argument_group("rarely needed")
    add = rare.add_argument
    add("--effort", choices=EFFORTS, help="quicker or smaller")
    add("--look", choices=LOOKS, help="photographic tones, or the smallest file (default: natural, for photographs)")
    add(
        "--screen",
        action=argparse.BooleanOptionalAction,
        help="add a map for HDR screens (default: in a JPEG of a photograph)",
    )
    add("--operator", choices=OPERATORS, help="a tone mapper to make the picture that viewers show")
    add("--new-base", dest="keep_base", action="store_false", help="generate a base, in place of the source's")
    add_flags(rare, (each for each in METHOD_OPTIONS.values() if each not in own_fields(EXACT.options)))
    add("--fps", type=frame_rate, help="for numbered frames such as frames/%%04d.exr or frame.####.exr (default: 24)")
    add_reading(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    options = chosen(arguments, *_OPTIONS)
    if is_clip(output_name(arguments)) and not arguments.format:
        return encode_clip(arguments, console, options)
    if arguments.fps is not None:
        raise OptionError("--fps applies only to an .mp4 or .mkv output")
    output = output_of(arguments)
    if output.format not in CONTAINERS:
        choices = extensions_of(FORMATS[container] for container in CONTAINERS)
        raise OptionError(f"{output.name}: `encode` writes {choices}; `decode` writes the other formats")
    if arguments.out_dir:
        if arguments.sdr:
            raise OptionError("--sdr belongs to one image, and cannot be used with --out-dir")
        return convert_many("write", arguments, console, options)
    if data := convert_one("write", arguments, console, options):
        with collecting_warnings():  # they were given already
            written = info(data)
        size = f"{written['width']}x{written['height']}, {len(data):,} bytes"
        console.say(f"{output.name}: {size}, {written['bits_per_pixel']:.2f} bits per pixel")
    return 0
