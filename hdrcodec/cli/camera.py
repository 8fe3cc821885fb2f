"""Emulate a camera: raw files or HDR scenes in, a memory card of HDR JPEGs out."""

import argparse
import json
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

from hdrcodec.camera.profile import BUILT_IN
from hdrcodec.cli.common import byte_count, chosen
from hdrcodec.cli.console import Console
from hdrcodec.core.errors import HdrCodecError, OptionError

EXAMPLES = ("scene.exr --card card", "scene.exr --card card --profile compact --iso 800 --compare")
_OPTIONS = ("profile", "method", "quality", "ev", "iso", "seed", "time", "ram", "max_size", "capacity", "compare")


def _profile(text: str) -> str:
    return text.lower() if text.lower() in BUILT_IN and not Path(text).exists() else text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", metavar="IN", help="raw files or HDR scenes")
    add("--card", type=Path, required=True, metavar="DIR", help="the memory card")
    add("--profile", type=_profile, help="full-frame (the default), compact, or a TOML file")
    add("--method", choices=("compand", "sidecar"), help="default: the profile's")
    add("-q", "--quality", type=int, help="default: the profile's")
    add("--ev", type=float, metavar="STOPS", help="exposure compensation")
    add("--iso", type=int, help="of the simulated sensor")
    add = parser.add_argument_group("rarely needed").add_argument
    add("--seed", type=int, help="of the sensor's noise (default: 0)")
    add("--time", type=datetime.fromisoformat, metavar="ISO8601", help="for EXIF (default: the input's)")
    add("--ram", type=byte_count, metavar="SIZE", help="working memory beyond the raw frame (default: 64M)")
    add("--max-size", type=byte_count, metavar="SIZE", help="of each file (default: a third of the raw frame)")
    add("--capacity", type=byte_count, metavar="SIZE", help="of the card")
    add("--compare", action="store_true", help="also make an ordinary JPEG of the same size, and a picture of both")
    add("--json", action="store_true", help="report as JSON")


def run(arguments: argparse.Namespace, console: Console) -> int:
    from hdrcodec.camera.card import CardFullError
    from hdrcodec.camera.profile import load_profile
    from hdrcodec.camera.shooting import shoot

    if arguments.profile:
        load_profile(arguments.profile)  # so that a bad one is reported once
    shots: list[dict[str, Any]] = []
    for path in arguments.paths:
        try:
            shot = shoot(path, arguments.card, **chosen(arguments, *_OPTIONS))
        except OptionError:
            raise
        except HdrCodecError as error:
            console.complain(str(error))
            if isinstance(error, CardFullError):
                break
            continue
        shots.append(asdict(shot) | {"path": str(shot.path), "source": str(path)})
        if not arguments.json:
            console.say(_line(str(shot.path), shots[-1]))
    total: dict[str, Any] = {key: sum(shot[key] for shot in shots) for key in ("bytes", "raw_bytes")}
    stages = shots[0]["seconds"] if shots else ()
    total["seconds"] = {stage: sum(shot["seconds"][stage] for shot in shots) for stage in stages}
    total["peak_memory"] = max((shot["peak_memory"] for shot in shots), default=0)
    if arguments.json:
        console.say(*json.dumps({"shots": shots, "total": total}, indent=2).splitlines())
    elif shots:
        console.say(_line(f"total of {len(shots)}", total))
    return int(len(shots) < len(arguments.paths))


def _line(label: str, report: dict[str, Any]) -> str:
    stages = ", ".join(f"{stage} {seconds:.2f} s" for stage, seconds in report["seconds"].items())
    line = f"{label}: {report['bytes']:,} bytes, {report['bytes'] / report['raw_bytes']:.0%} of raw; {stages}"
    line += f"; peak memory {report['peak_memory'] / 1e6:.1f} MB"
    if figures := report.get("comparison"):
        hdr, ordinary = figures["hdr_pu21_psnr"], figures["ordinary_pu21_psnr"]
        line += f"; PU21-PSNR {hdr:.1f} dB, an ordinary JPEG's {ordinary:.1f} dB"
    return line
