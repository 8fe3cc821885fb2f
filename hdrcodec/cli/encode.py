"""Store an HDR image in an ordinary 8-bit JPEG or TIFF."""

import argparse

from hdrcodec import api, storage
from hdrcodec.cli.common import add_paths, add_reading, check_output, chosen, reading
from hdrcodec.cli.console import Console
from hdrcodec.errors import OptionError, naming
from hdrcodec.options import BANKS, CONTAINERS, DEFAULT_QUALITY, METHODS
from hdrcodec.tonemapping import OPERATORS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_paths(parser, ".jpg or .tif")
    parser.add_argument("--method", choices=METHODS, help="default: compand, or sidecar with --sdr")
    parser.add_argument("-q", "--quality", type=int, help=f"1 to 100 (default: {DEFAULT_QUALITY})")
    add_reading(parser)
    parser.add_argument("--operator", choices=OPERATORS, help="a tone mapper to make that picture")
    parser.add_argument("--bank", choices=BANKS, help="compand's filter bank (default: tent)")
    parser.add_argument("--bits", type=int, metavar="N", help="compand to 3 to 8 bits, in a TIFF")
    parser.add_argument(
        "--new-base", dest="keep_base", action="store_false", help="do not keep the input's own SDR picture"
    )
    parser.add_argument("--sdr", metavar="FILE", help="a JPEG, PNG or TIFF to keep as the picture that viewers show")
    parser.add_argument(
        "--scale", type=int, metavar="N", help="how many times smaller the sidecar is (default: by quality)"
    )
    parser.add_argument("--standalone", action="store_true", help="keep the sidecar valid when the picture is regraded")


def run(arguments: argparse.Namespace, console: Console) -> None:
    container = api.format_of(str(arguments.output))
    if container not in CONTAINERS:
        raise OptionError(f"{arguments.output}: `encode` writes .jpg or .tif; `decode` writes the other formats")
    check_output(arguments.output, arguments.force)
    image = api.read(arguments.input, **reading(arguments))
    with naming(str(arguments.input)):
        options = chosen(
            arguments, "method", "quality", "sdr", "scale", "standalone", "keep_base", "operator", "bank", "bits"
        )
        data = api.encode(image, container=container, **options)
    storage.save(arguments.output, data)
    height, width = image.pixels.shape[:2]
    bits = 8 * len(data) / (width * height)
    console.say(f"{arguments.output}: {width}x{height}, {len(data):,} bytes, {bits:.2f} bits per pixel")
