"""`encode` and `decode` for video."""

import argparse
from pathlib import Path
from typing import Any

from hdrcodec import video
from hdrcodec.api.info import info
from hdrcodec.api.writing import serialise
from hdrcodec.cli.common import check_output, chosen, reading
from hdrcodec.cli.console import Console
from hdrcodec.core import storage
from hdrcodec.core.errors import OptionError, naming
from hdrcodec.files.table import format_of
from hdrcodec.video.numbering import numbered
from hdrcodec.video.output import MUXERS


def is_clip(name: str) -> bool:
    return Path(name).suffix.lower() in MUXERS


def encode_clip(arguments: argparse.Namespace, console: Console, options: dict[str, Any]) -> int:
    usual = {"method": "sidecar", "look": "natural", "screen": False, "keep_base": True}
    unusable = [
        name
        for name, value in options.items()
        if name not in ("quality", "sdr", "scale", "exposure", "strip") and usual.get(name) != value
    ]
    if unusable or arguments.out_dir:
        raise OptionError(f"--{[*unusable, 'out-dir'][0].replace('_', '-')} does not apply to video")
    source, target = arguments.paths
    check_output(target, arguments.force)
    given = {name: value for name, value in options.items() if name not in usual}
    video.encode(source, target, fps=arguments.fps, progress=console.progress, **given, **reading(arguments))
    facts = info(target)
    added = facts["parameters"]["hdr_bytes"] / facts["parameters"]["sdr_bytes"]
    size = f"{facts['frames']} frames of {facts['width']}x{facts['height']}, {facts['bytes']:,} bytes"
    console.say(f"{target}: {size}; the HDR track adds {added:.0%}")
    return 0


def decode_clip(arguments: argparse.Namespace, console: Console, options: dict[str, Any]) -> int:
    source, pattern = arguments.paths
    if arguments.frames != 1 and numbered(pattern, 0) == pattern:
        raise OptionError(f"{pattern}: the frames of a video need a numbered name, such as out/%04d.exr")
    facts, read_options = info(source), reading(arguments) | chosen(arguments, "preview")
    total = min(facts["frames"] - arguments.start, arguments.frames or facts["frames"])
    for done, image in enumerate(video.frames(source, start=arguments.start, count=arguments.frames, **read_options)):
        target = numbered(pattern, facts["parameters"].get("first_number", 0) + arguments.start + done)
        if not (arguments.skip_existing and target.exists()):
            check_output(target, arguments.force)
            with naming(str(target)):
                storage.save(target, serialise(image, format_of(str(target)), **options), make_folders=True)
        console.progress(done + 1, total)
    return 0
