"""Measure how far an image is from its original."""

import argparse
import json
import math
from dataclasses import asdict
from pathlib import Path

from hdrcodec.api.info import still_info
from hdrcodec.api.reading import read
from hdrcodec.cli.common import add_force, check_output
from hdrcodec.cli.console import Console
from hdrcodec.cli.report import render_report
from hdrcodec.core import storage
from hdrcodec.core.errors import naming
from hdrcodec.core.limits import DEFAULT_LIMITS
from hdrcodec.core.metrics import Comparison, Pair
from hdrcodec.files.sdr import SdrPicture, load_sdr
from hdrcodec.files.table import CONTAINERS
from hdrcodec.methods.kept_base import kept_base_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("original", metavar="ORIGINAL")
    parser.add_argument("other", metavar="OTHER")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--report", type=Path, metavar="PAGE.html", help="also write a page that shows both images")
    add_force(parser)


def run(arguments: argparse.Namespace, console: Console) -> None:
    if arguments.report:
        check_output(arguments.report, arguments.force)
    images = read(arguments.original), read(arguments.other)
    with naming(f"{arguments.original} and {arguments.other}"):
        pair = Pair(*images)
        figures = pair.compare()
    if arguments.report:
        base = next(filter(None, map(_base, (arguments.other, arguments.original))), None)
        page = render_report(
            pair, (arguments.original, arguments.other), _lines(figures), base.upright_codes() if base else None
        )
        storage.save(arguments.report, page)
    if arguments.json:
        finite = {name: value if math.isfinite(value) else None for name, value in asdict(figures).items()}
        console.say(*json.dumps(finite, indent=2).splitlines())
    else:
        console.say(*(f"{name:15} {text}" for name, text in _lines(figures).items()))


def _base(path: str) -> SdrPicture | None:
    facts = still_info(path)
    if not facts["method"]:
        return None
    kept = None if facts["format"] in CONTAINERS else kept_base_of(read(path))
    return kept.picture() if kept else load_sdr(path, DEFAULT_LIMITS)


def _lines(figures: Comparison) -> dict[str, str]:
    exposure = f" (exposed by {figures.pu21_exposure:.3g} to bring it into range)" if figures.pu21_exposure != 1 else ""
    return {
        "PU21-PSNR": f"{figures.pu21_psnr:.2f} dB{exposure}",
        "error in stops": f"{figures.rms_stops:.4f} RMS, {figures.max_stops:.3f} at most",
        "light error": f"{figures.light_error:.3%}",
    }
