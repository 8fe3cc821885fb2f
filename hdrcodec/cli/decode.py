"""Write the HDR image in any readable file to a format that holds it directly."""

import argparse

from hdrcodec import api
from hdrcodec.cli.common import add_paths, add_reading, check_output, reading
from hdrcodec.cli.console import Console
from hdrcodec.errors import OptionError
from hdrcodec.options import SAMPLE_TYPES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_paths(parser, ".exr, .hdr, .pfm, .tif, or .png, .avif or .heic in PQ")
    parser.add_argument(
        "--sample-type", choices=SAMPLE_TYPES, help="for EXR and TIFF (default: float32, or integers if the source was)"
    )
    add_reading(parser)
    parser.add_argument("--preview", action="store_true", help="write a sidecar's small HDR image alone")


def run(arguments: argparse.Namespace, console: Console) -> None:
    if api.format_of(str(arguments.output)) == "jpeg":
        raise OptionError(f"{arguments.output}: `encode` writes JPEG; `decode` does not")
    check_output(arguments.output, arguments.force)
    image = api.read(arguments.input, preview=arguments.preview, **reading(arguments))
    api.write(arguments.output, image, sample_type=arguments.sample_type)
