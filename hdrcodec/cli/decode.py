"""Write the HDR image in any readable file to a format that holds it directly."""

import argparse

from hdrcodec.cli.clips import decode_to_frames, decode_to_video, is_clip
from hdrcodec.cli.common import PREVIEW, SIGNAL_OPTIONS, add_flags, add_reading, add_signal, byte_count, chosen
from hdrcodec.cli.console import Console
from hdrcodec.cli.converting import (
    add_conversion,
    add_paths,
    output_name,
    output_of,
    run_job,
)
from hdrcodec.core import storage
from hdrcodec.core.errors import OptionError
from hdrcodec.files.signatures import is_video
from hdrcodec.files.table import FORMATS

EXAMPLES = ("scene.jpg back.exr", "phone.jpg render.exr --to-primaries acescg", "clip.mp4 television.mp4")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_paths(parser, ".exr, .hdr, .pfm or .tif; in PQ or HLG, .png, .avif, .heic or .jxl; or for a clip .mp4 or .mkv")
    add_signal(parser)
    parser.add_argument(
        "-q", "--quality", type=int, help="1 to 100, for AVIF, HEIC and JPEG XL (default: nearly lossless)"
    )
    parser.add_argument("--max-size", type=byte_count, metavar="SIZE", help="for those, the best quality that fits")
    add_conversion(parser, ".exr")
    rare = parser.add_argument_group("rarely needed")
    add_flags(rare, [PREVIEW])
    rare.add_argument("--start", type=int, default=0, metavar="N", help="frames of a video to skip")
    rare.add_argument("--frames", type=int, metavar="N", help="how many to write, to an OUT such as out/%%04d.exr")
    add_reading(parser)


def run(arguments: argparse.Namespace, console: Console) -> int:
    name, options = output_name(arguments), chosen(arguments, *SIGNAL_OPTIONS)
    is_from_video = not arguments.out_dir and is_video(storage.start_of(arguments.paths[0]))
    coding = chosen(arguments, "quality", "max_size")
    if coding and (is_clip(name) or not FORMATS[output_of(arguments).format].handler.takes_quality):
        raise OptionError("--quality and --max-size apply here only to .avif, .heic and .jxl; `encode` has them too")
    options = ({"to_transfer": "pq"} | coding if coding else {}) | options
    if is_clip(name) and is_from_video and not arguments.format:
        return decode_to_video(arguments, console, options)
    if is_clip(name) and not arguments.out_dir and not arguments.format:
        raise OptionError(f"{arguments.paths[0]}: only a clip decodes to a video; `encode` makes one of frames")
    output = output_of(arguments)
    if FORMATS[output.format].handler.write is None:
        raise OptionError(f"{output.name}: `encode` writes JPEG; `decode` does not")
    if is_from_video:
        return decode_to_frames(arguments, console, output, options)
    if arguments.start or arguments.frames is not None:
        raise OptionError("--start and --frames apply only to a video")
    return run_job("write", arguments, console, options | chosen(arguments, "preview"))
