"""Write the HDR image in any readable file to a format that holds it directly."""

import argparse

from hdrcodec import api
from hdrcodec.cli.common import add_paths, check_output
from hdrcodec.cli.console import Console
from hdrcodec.errors import OptionError
from hdrcodec.options import RECOVERIES, SAMPLE_TYPES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_paths(parser, ".exr, .hdr, .pfm or .tif")
    parser.add_argument(
        "--sample-type", choices=SAMPLE_TYPES, help="for EXR and TIFF (default: float32, or integers if the source was)"
    )
    parser.add_argument("--recovery", choices=RECOVERIES, help="for a sidecar (default: the one that the file records)")
    parser.add_argument("--preview", action="store_true", help="write a sidecar's small HDR image alone")


def run(arguments: argparse.Namespace, console: Console) -> None:
    if api.format_of(str(arguments.output)) == "jpeg":
        raise OptionError(f"{arguments.output}: `encode` writes JPEG; `decode` does not")
    check_output(arguments.output, arguments.force)
    image = api.read(arguments.input, recovery=arguments.recovery, preview=arguments.preview)
    api.write(arguments.output, image, sample_type=arguments.sample_type)
