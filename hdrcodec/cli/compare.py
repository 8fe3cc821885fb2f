"""Measure how far an image is from its original."""

import argparse
import json
import math
from dataclasses import asdict
from pathlib import Path

import numpy as np

from hdrcodec.api.opening import open_source
from hdrcodec.cli.console import Console
from hdrcodec.cli.places import check_output, name_of_input, source_of
from hdrcodec.cli.viewer.page import Codes, Light, base_of, first_exposure, render_page
from hdrcodec.core import storage
from hdrcodec.core.errors import OptionError, error_context
from hdrcodec.core.image import HdrImage
from hdrcodec.core.metrics import Comparison, Pair
from hdrcodec.files.table import STILL_EXTENSIONS

EXAMPLES = ("scene.exr scene.jpg", "scene.exr scene.jpg --report report.html")
_MOST_PIXELS = 6_000_000
_WORST_STOPS = 0.5
_HEAT = np.array([(0, 0, 4), (87, 16, 110), (188, 55, 84), (249, 142, 9), (252, 255, 164)])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("original", metavar="ORIGINAL")
    parser.add_argument("other", metavar="OTHER")
    parser.add_argument("--json", action="store_true", help="give the figures as JSON")
    parser.add_argument("--report", type=Path, metavar="PAGE.html", help="also write a page that shows both images")
    parser.add_argument("-f", "--force", action="store_true", help="replace an existing page")


def run(arguments: argparse.Namespace, console: Console) -> None:
    if arguments.report:
        # Swapped names must not turn an image into a page. Unlike `view`, it takes any other name, as 1.0.0 did.
        if arguments.report.suffix.lower() in STILL_EXTENSIONS:
            raise OptionError(f"{arguments.report}: the page is HTML, so its name must end in .html")
        check_output(arguments.report, arguments.force)
    sources, images, base = {path: source_of(path) for path in (arguments.original, arguments.other)}, [], None
    exposures = []
    for path in (arguments.original, arguments.other):
        with error_context(name_of_input(path)):
            opened = open_source(sources[path])
            images.append(opened.decode())
            if arguments.report:
                exposures.append(first_exposure(images[-1], opened.info))
                base = base_of(sources[path], opened.info, images[-1]) or base
    with error_context(f"{arguments.original} and {arguments.other}"):
        pair = Pair(*images)
        figures = pair.compare()
        lines = _lines(figures, pair.errors_at(*figures.worst_at))
    if arguments.report:
        names = arguments.original, arguments.other
        page = _render_report(pair, images[0].integer, names, lines, base, exposures[0])
        storage.save(arguments.report, page)
    if arguments.json:
        finite = {
            name: value if isinstance(value, tuple) or math.isfinite(value) else None
            for name, value in asdict(figures).items()
        }
        console.say(*json.dumps(finite, indent=2).splitlines())
    else:
        console.say(*(f"{name:15} {text}" for name, text in lines.items()))


def _lines(figures: Comparison, worst_sample: tuple[float, float]) -> dict[str, str]:
    exposure = f" (exposed by {figures.pu21_exposure:.3g} to bring it into range)" if figures.pu21_exposure != 1 else ""
    place = ", at x {}, y {}, channel {}".format(*figures.worst_at) if figures.max_error else ""
    worst = f"{worst_sample[0]:.6g} off, or {100 * worst_sample[1]:.4g}%{place}"
    return {
        "PU21-PSNR": f"{figures.pu21_psnr:.2f} dB{exposure}",
        "error in stops": f"{figures.rms_stops:.4f} RMS, {figures.max_stops:.3f} at most",
        "light error": f"{figures.light_error:.3%}",
        "worst sample": worst,
        "largest error": f"{figures.max_error:.6g}",
    }


def _render_report(
    pair: Pair, is_integer: bool, names: tuple[str, str], figures: dict[str, str], base: Codes | None, exposure: float
) -> bytes:
    panes: list[Light | Codes] = [
        Light(name, HdrImage(pixels, pair.primaries, integer=is_integer))
        for name, pixels in zip(names, (pair.original, pair.other), strict=True)
    ]
    error = np.abs(pair.stops()) / _WORST_STOPS
    heat = [np.interp(error, np.linspace(0, 1, len(_HEAT)), channel).astype(np.uint8) for channel in _HEAT.T]
    panes += [base] if base else []
    legend = f"Error in luminance: black is none, and pale yellow is {_WORST_STOPS} stops or more"
    panes.append(Codes(legend, np.dstack(heat)))
    return render_page(f"{names[1]} against {names[0]}", figures, panes, _MOST_PIXELS, exposure=exposure)
