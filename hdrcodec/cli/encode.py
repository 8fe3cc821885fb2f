"""Store an HDR image in an ordinary 8-bit JPEG or TIFF."""

import argparse

from hdrcodec import api, storage
from hdrcodec.cli.common import add_paths, check_output
from hdrcodec.cli.console import Console
from hdrcodec.errors import OptionError, naming
from hdrcodec.options import CONTAINERS, DEFAULT_QUALITY, METHODS, check_range


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_paths(parser, ".jpg or .tif")
    parser.add_argument("--method", choices=METHODS, default="compand")
    parser.add_argument("-q", "--quality", type=int, default=DEFAULT_QUALITY, help="1 to 100 (default: %(default)s)")


def run(arguments: argparse.Namespace, console: Console) -> None:
    container = api.format_of(str(arguments.output))
    if container not in CONTAINERS:
        raise OptionError(f"{arguments.output}: `encode` writes .jpg or .tif; `decode` writes the other formats")
    check_range("quality", arguments.quality, 1, 100)
    check_output(arguments.output, arguments.force)
    image = api.read(arguments.input)
    with naming(str(arguments.input)):
        data = api.encode(image, method=arguments.method, container=container, quality=arguments.quality)
    storage.save(arguments.output, data)
    height, width = image.pixels.shape[:2]
    bits = 8 * len(data) / (width * height)
    console.say(f"{arguments.output}: {width}x{height}, {len(data):,} bytes, {bits:.2f} bits per pixel")
