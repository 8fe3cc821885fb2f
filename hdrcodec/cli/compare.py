"""Measure how far an image is from its original."""

import argparse
import json
import math
from dataclasses import asdict

from hdrcodec import api
from hdrcodec.cli.console import Console
from hdrcodec.errors import naming
from hdrcodec.metrics import Comparison, Pair


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("original", metavar="ORIGINAL")
    parser.add_argument("other", metavar="OTHER")
    parser.add_argument("--json", action="store_true")


def run(arguments: argparse.Namespace, console: Console) -> None:
    images = api.read(arguments.original), api.read(arguments.other)
    with naming(f"{arguments.original} and {arguments.other}"):
        figures = Pair(*images).compare()
    if arguments.json:
        finite = {name: value if math.isfinite(value) else None for name, value in asdict(figures).items()}
        console.say(json.dumps(finite, indent=2))
    else:
        console.say("\n".join(f"{name:15} {text}" for name, text in _lines(figures).items()))


def _lines(figures: Comparison) -> dict[str, str]:
    exposure = f" (exposed by {figures.pu21_exposure:.3g} to bring it into range)" if figures.pu21_exposure != 1 else ""
    return {
        "PU21-PSNR": f"{figures.pu21_psnr:.2f} dB{exposure}",
        "error in stops": f"{figures.rms_stops:.4f} RMS, {figures.max_stops:.3f} at most",
        "light error": f"{figures.light_error:.3%}",
    }
