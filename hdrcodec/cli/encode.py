"""Store an HDR image in an ordinary 8-bit JPEG or TIFF."""

import argparse
from fractions import Fraction

from hdrcodec.cli.clips import encode_clip, is_clip
from hdrcodec.cli.common import METHOD_OPTIONS, add_flags, byte_count, chosen
from hdrcodec.cli.console import Console
from hdrcodec.cli.converting import add_conversion, convert_many, convert_one, output_name
from hdrcodec.core.errors import OptionError
from hdrcodec.files.table import CONTAINERS, FORMATS, extensions_of, format_of
from hdrcodec.methods.options import DEFAULT_QUALITY, EFFORTS, LOOKS
from hdrcodec.methods.table import METHODS
from hdrcodec.tonemapping.natural.exposure import parse_exposure
from hdrcodec.tonemapping.operators import OPERATORS

_OPTIONS = (
    "method",
    "quality",
    "max_size",
    "effort",
    "look",
    "exposure",
    "screen",
    "sdr",
    "operator",
    "keep_base",
    *METHOD_OPTIONS,
    "strip",
)


def frame_rate(text: str) -> Fraction:
    try:
        return Fraction(text)
    except ZeroDivisionError as error:
        raise ValueError(text) from error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", choices=METHODS, help="default: compand, or sidecar with --sdr or --operator")
    add("-q", "--quality", type=int, help=f"1 to 100 (default: {DEFAULT_QUALITY})")
    add("--max-size", type=byte_count, metavar="SIZE", help="use the best quality that fits, such as 500k or 2M")
    add("--effort", choices=EFFORTS, help="quicker or smaller")
    add("--look", choices=LOOKS, help="like a photograph, or as codes smallest (default: natural, except for data)")
    add("--exposure", type=parse_exposure, metavar="auto|STOPS", help="how bright it is shown (default: auto)")
    add(
        "--screen", action=argparse.BooleanOptionalAction, help="add a map for HDR screens (default: with our own base)"
    )
    add("--sdr", metavar="FILE", help="a JPEG, PNG, TIFF or video to keep as the picture that viewers show")
    add("--operator", choices=OPERATORS, help="a tone mapper to make that picture")
    add("--new-base", dest="keep_base", action="store_false", help="do not keep the input's own SDR picture")
    add_flags(parser, METHOD_OPTIONS.values())
    add("--fps", type=frame_rate, help="for numbered frames such as frames/%%04d.exr (default: 24)")
    add_conversion(parser, ".jpg or .tif, or for a sequence .mp4 or .mkv", ".jpg")


def run(arguments: argparse.Namespace, console: Console) -> int:
    name, options = output_name(arguments), chosen(arguments, *_OPTIONS)
    if is_clip(name):
        return encode_clip(arguments, console, options)
    if arguments.fps is not None:
        raise OptionError("--fps applies only to an .mp4 or .mkv output")
    if format_of(name) not in CONTAINERS:
        choices = extensions_of(FORMATS[container] for container in CONTAINERS)
        raise OptionError(f"{name}: `encode` writes {choices}; `decode` writes the other formats")
    if arguments.out_dir:
        if arguments.sdr:
            raise OptionError("--sdr belongs to one image, and cannot be used with --out-dir")
        return convert_many(arguments, console, options)
    if written := convert_one(arguments, console, options):
        (height, width), size = written[0].pixels.shape[:2], len(written[1])
        console.say(f"{name}: {width}x{height}, {size:,} bytes, {8 * size / (width * height):.2f} bits per pixel")
    return 0
