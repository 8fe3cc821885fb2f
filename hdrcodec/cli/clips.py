"""`encode` and `decode` for video."""

import argparse
from pathlib import Path
from typing import Any

from hdrcodec import video
from hdrcodec.api.info import info
from hdrcodec.api.writing import serialise
from hdrcodec.cli.common import chosen, reading, stripping
from hdrcodec.cli.console import Console
from hdrcodec.cli.places import PIPE, Output, check_output, is_skipped
from hdrcodec.core import storage
from hdrcodec.core.errors import OptionError, error_context
from hdrcodec.files.hdr_signal import HdrSignal
from hdrcodec.video.numbering import numbered
from hdrcodec.video.output import MUXERS
from hdrcodec.video.television import write_for_television


def is_clip(name: str) -> bool:
    return Path(name).suffix.lower() in MUXERS


def encode_clip(arguments: argparse.Namespace, console: Console, options: dict[str, Any]) -> int:
    usual = {"method": "sidecar", "look": "natural", "screen": False, "keep_base": True}
    supported = ("quality", "sdr", "scale", "exposure")
    unusable = [name for name, value in options.items() if name not in supported and usual.get(name) != value]
    if unusable or arguments.out_dir:
        raise OptionError(f"--{[*unusable, 'out-dir'][0].replace('_', '-')} does not apply to video")
    source, target = map(Path, arguments.paths)
    if is_skipped(target, arguments, console):
        return 0
    check_output(target, arguments.force)
    given = {name: value for name, value in options.items() if name not in usual}
    given |= reading(arguments) | stripping(arguments)
    video.encode(source, target, fps=arguments.fps, progress=console.progress, **given)
    clip = info(target)
    added = clip["parameters"]["hdr_bytes"] / clip["parameters"]["sdr_bytes"]
    size = f"{clip['frames']} frames of {clip['width']}x{clip['height']}, {clip['bytes']:,} bytes"
    console.say(f"{target}: {size}; the HDR track adds {added:.0%}")
    return 0


def decode_to_video(arguments: argparse.Namespace, console: Console, options: dict[str, Any]) -> int:
    source, target = map(Path, arguments.paths)
    if (
        options.keys() & {"sample_type", "compression"}
        or options.get("to_primaries", "rec2020") != "rec2020"
        or arguments.preview
    ):
        raise OptionError("an HDR video has ten bits in Rec.2020, so only --to-transfer applies to it")
    if not is_skipped(target, arguments, console):
        check_output(target, arguments.force)
        signal, span = HdrSignal(options.get("to_transfer", "pq"), "rec2020"), (arguments.start, arguments.frames)
        keywords = stripping(arguments) | reading(arguments)
        write_for_television(source, target, signal, span, console.progress, **keywords)
    return 0


def decode_to_frames(arguments: argparse.Namespace, console: Console, output: Output, options: dict[str, Any]) -> int:
    (source, pattern), options = map(Path, arguments.paths), options | stripping(arguments)
    if output.path == PIPE:
        raise OptionError("a video's frames cannot go to standard output; name them, as in out/%04d.exr")
    if arguments.frames != 1 and numbered(pattern, 0) == pattern:
        raise OptionError(f"{pattern}: the frames of a video need a numbered name, such as out/%04d.exr or ####.exr")
    clip, read_options = info(source), reading(arguments) | chosen(arguments, "preview")
    total = min(clip["frames"] - arguments.start, arguments.frames or clip["frames"])
    for done, image in enumerate(video.frames(source, start=arguments.start, count=arguments.frames, **read_options)):
        target = numbered(pattern, clip["parameters"].get("first_number", 0) + arguments.start + done)
        if not is_skipped(target, arguments, console):
            check_output(target, arguments.force)
            with error_context(str(target)):
                storage.save(target, serialise(image, output.format, **options), make_folders=True)
        console.progress(done + 1, total)
    return 0
