"""Store an HDR image in an ordinary JPEG, TIFF, AVIF or HEIC."""

import argparse
from fractions import Fraction

from hdrcodec.api.info import info
from hdrcodec.cli.clips import encode_clip, is_clip
from hdrcodec.cli.common import add_reading, chosen
from hdrcodec.cli.console import Console
from hdrcodec.cli.converting import add_conversion, add_paths, convert_many, convert_one, output_name, output_of
from hdrcodec.cli.encoding import ENCODING_OPTIONS, add_encoding
from hdrcodec.cli.places import PIPE, Output
from hdrcodec.core.errors import OptionError, collecting_warnings
from hdrcodec.files.table import CONTAINERS, FORMATS, extensions_of, format_named

EXAMPLES = (
    "scene.exr scene.jpg",
    "scene.exr web.avif --fit 1600x1600 --max-size 500k",
    "photos --out-dir jpegs --jobs 2",
)


def frame_rate(text: str) -> Fraction:
    try:
        return Fraction(text)
    except ZeroDivisionError as error:
        raise ValueError(text) from error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_paths(parser, ".jpg, .tif, .avif or .heic, or for a sequence .mp4 or .mkv")
    rare = add_encoding(parser)
    add_conversion(parser, ".jpg")
    add = rare.add_argument
    add("--new-base", dest="keep_base", action="store_false", help="generate a base, in place of the source's")
    add("--fps", type=frame_rate, help="for numbered frames such as frames/%%04d.exr or frame.####.exr (default: 24)")
    add_reading(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    options = chosen(arguments, *ENCODING_OPTIONS, "keep_base")
    if is_clip(output_name(arguments)) and not arguments.format:
        return encode_clip(arguments, console, options)
    if arguments.fps is not None:
        raise OptionError("--fps applies only to an .mp4 or .mkv output")
    output = _output_of(arguments)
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


def _output_of(arguments: argparse.Namespace) -> Output:
    name, containers = output_name(arguments), [FORMATS[container] for container in CONTAINERS]
    format = arguments.format or format_named(name)
    if format not in CONTAINERS and (format or name != PIPE):
        others = "; `decode` writes the other formats" if format else ""
        raise OptionError(f"{name}: `encode` writes {extensions_of(containers)}, or a clip as .mp4 or .mkv{others}")
    return output_of(arguments)
