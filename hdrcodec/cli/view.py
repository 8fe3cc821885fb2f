"""Look at an image in a browser, in HDR if the screen can show it."""

import argparse
import math
import os
import tempfile
import webbrowser
from pathlib import Path

from hdrcodec.api.info import as_dict
from hdrcodec.api.opening import open_source
from hdrcodec.cli.common import add_reading, reading
from hdrcodec.cli.console import Console
from hdrcodec.cli.info import described
from hdrcodec.cli.places import Output, name_of_input, source_of
from hdrcodec.cli.viewer.page import Codes, Light, base_of, first_exposure, render_page
from hdrcodec.core import storage
from hdrcodec.core.errors import HdrCodecError, OptionError, error_context

EXAMPLES = ("scene.jpg --output page.html", "scene.exr --output scene.html --primaries acescg")
_MOST_PIXELS = 26_000_000  # which browsers still load
_MOST_BYTES, _BYTES_A_PIXEL = 24_000_000, 1.9  # whichever is more


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="FILE", help="or - for standard input")
    parser.add_argument("-o", "--output", metavar="PAGE.html", help="write the page here, and do not open it")
    parser.add_argument("-f", "--force", action="store_true", help="replace an existing page")
    parser.add_argument("--exact", action="store_true", help="keep four digits of every value, however large the page")
    add_reading(parser)


def run(arguments: argparse.Namespace, console: Console) -> None:
    output = None if arguments.output is None else Output(arguments.output, "html")
    if output:
        if Path(output.path).suffix.lower() not in ("", ".html", ".htm"):
            raise OptionError(f"{output.name}: the page is HTML, so its name must end in .html")
        output.check(console, force=arguments.force)
    name, source, options = name_of_input(arguments.path), source_of(arguments.path), reading(arguments)
    with error_context(name):
        opened = open_source(source, **options)
        image = opened.decode()
        base = base_of(source, opened.info, image, options["limits"])
        gain_map = Codes("The gain map, as it is stored", opened.gain_map()) if opened.gain_map else None
    details = described(as_dict(opened.info) | {"parameters": {}, "screen_map": {}})
    budget = max(_MOST_BYTES, _BYTES_A_PIXEL * min(opened.info.width * opened.info.height, _MOST_PIXELS))
    page = render_page(
        Path(name).name,
        details,
        [Light("The HDR image", image)],
        _MOST_PIXELS,
        exposure=first_exposure(image, opened.info),
        others={"base": base, "gain-map": gain_map},
        most_bytes=math.inf if arguments.exact else budget,
    )
    if output:
        output.save(page, console)
    else:
        _open(page, console)


def _open(page: bytes, console: Console) -> None:
    """The page stays in the temporary folder, because the browser reads it after this process has gone."""
    try:
        path = Path(tempfile.mkdtemp(prefix="hdrcodec-"), "view.html")  # only its owner can read this folder
    except OSError as error:
        raise HdrCodecError(f"no temporary folder can be made ({error.strerror}); --output names a page") from error
    storage.save(path, page)
    console.say(os.fspath(path))
    if not webbrowser.open(path.as_uri()):
        raise HdrCodecError("no browser could be started, so open this page yourself", os.fspath(path))
