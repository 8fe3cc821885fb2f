"""Write the HDR image in any readable file to a format that holds it directly."""

import argparse

from hdrcodec.cli.clips import decode_clip
from hdrcodec.cli.common import PREVIEW, add_flags, chosen
from hdrcodec.cli.console import Console
from hdrcodec.cli.converting import add_conversion, convert_many, convert_one, output_name
from hdrcodec.core import storage
from hdrcodec.core.errors import OptionError
from hdrcodec.files.marks import is_video
from hdrcodec.files.table import FORMATS, format_of, sample_types


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sample-type", choices=sample_types(), help="for EXR and TIFF (default: float32, or as the source's integers)"
    )
    add_flags(parser, [PREVIEW])
    parser.add_argument("--start", type=int, default=0, metavar="N", help="frames of a video to skip")
    parser.add_argument("--frames", type=int, metavar="N", help="how many to write, to an OUT such as out/%%04d.exr")
    add_conversion(parser, ".exr, .hdr, .pfm or .tif, or in PQ .png, .avif or .heic", ".exr")


def run(arguments: argparse.Namespace, console: Console) -> int:
    name, options = output_name(arguments), chosen(arguments, "sample_type", "strip")
    if FORMATS[format_of(name)].handler.write is None:
        raise OptionError(f"{name}: `encode` writes JPEG; `decode` does not")
    if not arguments.out_dir and is_video(storage.start_of(arguments.paths[0])):
        return decode_clip(arguments, console, options)
    if arguments.start or arguments.frames is not None:
        raise OptionError("--start and --frames apply only to a video")
    if arguments.out_dir:
        return convert_many(arguments, console, options | chosen(arguments, "preview"))
    convert_one(arguments, console, options, **chosen(arguments, "preview"))
    return 0
