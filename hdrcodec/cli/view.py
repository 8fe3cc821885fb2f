"""Look at an image in a browser, with an exposure slider."""

import argparse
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
from hdrcodec.cli.viewer.page import Light, base_of, render_page
from hdrcodec.core import storage
from hdrcodec.core.errors import HdrCodecError, OptionError, error_context

EXAMPLES = ("scene.jpg --output page.html", "scene.exr --output scene.html --primaries acescg")
_MOST_PIXELS = 26_000_000  # a page of 100 to 200 MB, which browsers still load


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="FILE", help="or - for standard input")
    parser.add_argument("-o", "--output", metavar="PAGE.html", help="write the page here, and do not open it")
    parser.add_argument("-f", "--force", action="store_true", help="replace an existing page")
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
    details = described(as_dict(opened.info) | {"parameters": {}, "screen_map": {}})
    page = render_page(Path(name).name, details, [Light("The HDR image", image)], _MOST_PIXELS, base)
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
