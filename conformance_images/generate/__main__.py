"""Adds the cases that the manifest lacks: `python conformance_images/generate`. It never changes an existing one."""

import hashlib
import json
import warnings
from itertools import chain
from pathlib import Path
from typing import Any

import decodable
import edited
import exact
import gain_maps
import jpeg_level
import natural
import numpy as np
import refused
import unusual
from making import Case, header_of

import hdrcodec
from hdrcodec import video
from hdrcodec.methods.compand.records import COMPAND_RECORD, NATURAL_RECORD
from hdrcodec.methods.header.header import unpack_header
from hdrcodec.methods.sidecar.record import SIDECAR_RECORD, SidecarRecord

FOLDER = Path(__file__).parents[1]
MANIFEST = FOLDER / "manifest.json"
FLOOR_BELOW_TYPICAL = 4


def limits(case: Case) -> tuple[float, float]:
    """RMS and peak, as the specification's table gives them."""
    if case.frame is not None:
        return 0.06, 0.6
    if case.file.startswith("exact/"):
        return 0, 0
    if case.file.startswith("edited/") and hdrcodec.info(case.data).get("approximate"):
        if case.file.endswith((".jpg", ".avif")):
            return 0.06, 0.6
        return (0.003, 0.1) if "16-bit" in case.file else (0.0005, 0.005)
    if case.file.endswith(".avif"):
        return 0.06, 0.6
    if case.file.endswith(".jpg"):
        facts = hdrcodec.info(case.data)
        is_natural = facts["method"] == "compand" and facts["parameters"]["look"] == "natural"
        return (0.03, 0.7) if is_natural or facts["parameters"].get("screen_only") else (0.015, 0.3)
    layouts = COMPAND_RECORD, SIDECAR_RECORD, NATURAL_RECORD
    [header] = filter(None, (unpack_header(header_of(case.data), layout) for layout in layouts))
    has_steps = header.integer or (isinstance(header.method, SidecarRecord) and header.method.recovery.threshold)
    return (0.003, 0.1) if has_steps else (0.0005, 0.005)


def add(case: Case) -> dict[str, Any]:
    if not case.as_described:
        raise SystemExit(f"{case.file} does not have what it is to cover: {case.about}")
    files = [FOLDER / case.file]
    files[0].parent.mkdir(exist_ok=True)
    if not files[0].exists():
        files[0].write_bytes(case.data)
    entry: dict[str, Any] = {"file": case.file} | ({} if case.frame is None else {"frame": case.frame})
    if case.refused:
        entry["refuse"] = case.about
    else:
        image = hdrcodec.read(files[0]) if case.frame is None else list(video.frames(files[0]))[case.frame]
        expected = f"{case.file}.pfm" if case.frame is None else f"{case.file}.{case.frame}.pfm"
        files.append(FOLDER / expected)
        hdrcodec.write(files[1], image)
        floor = float(f"{np.median(np.abs(image.pixels)) / FLOOR_BELOW_TYPICAL or 1:.2g}")
        rms, peak = limits(case)
        entry |= {"about": case.about, "expected": expected, "floor": floor, "rms": rms, "peak": peak}
        entry |= {"integer": True} if image.integer else {}
    digests = {path.relative_to(FOLDER).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
    return entry | {"sha256": digests}


if __name__ == "__main__":
    warnings.simplefilter("ignore", hdrcodec.HdrCodecWarning)
    entries = json.loads(MANIFEST.read_text())["cases"] if MANIFEST.exists() else []
    known = {(entry["file"], entry.get("frame")) for entry in entries}
    groups = decodable, unusual, refused, natural, exact, jpeg_level, edited, gain_maps
    cases = chain.from_iterable(group.cases() for group in groups)
    entries += [add(case) for case in cases if (case.file, case.frame) not in known]
    MANIFEST.write_text(json.dumps({"version": 1, "cases": entries}, indent=1) + "\n")
    print(f"{len(entries) - len(known)} cases added")
