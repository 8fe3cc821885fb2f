"""Checks a decoder against the conformance images. It needs only NumPy."""

import argparse
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

FOLDER = Path(__file__).resolve().parent
SECONDS = 60
CHUNK = re.compile(rb"\xff\xe9(..)hdrcodec\0", re.DOTALL)
PROFILE_TAG = b"data\0\0\0\0\0\0\0\1hdrcodec\0"
OTHER_FORMATS = {".tif": "TIFF", ".png": "PNG", ".webp": "WebP", ".avif": "AVIF"}
OTHER_METHODS = {4: "sidecar", 9: "exact"}  # by record type


def read_pfm(path: Path) -> NDArray[np.float64]:
    kind, size, scale, data = path.read_bytes().split(b"\n", 3)
    width, height = map(int, size.split())
    values = np.frombuffer(data, "<f4" if float(scale) < 0 else ">f4")
    return values.reshape(height, width, {b"Pf": 1, b"PF": 3}[kind.strip()])[::-1].astype(np.float64)


def fault_in_pixels(case: dict[str, Any], found: NDArray[np.float64]) -> str | None:
    expected = read_pfm(FOLDER / case["expected"])
    if found.shape != expected.shape:
        return f"the shape is {found.shape}, not {expected.shape}"
    if not np.isfinite(found).all():
        return "some pixels are NaN or infinite"
    if case.get("integer") and (found != np.rint(found)).any():
        return "some pixels are not whole numbers"
    wanted, got = (np.sign(pixels) * np.log2(1 + np.abs(pixels) / case["floor"]) for pixels in (expected, found))
    rms, peak = np.sqrt(np.mean((got - wanted) ** 2)), np.abs(got - wanted).max()
    if rms > case["rms"] or peak > case["peak"]:
        return (
            f"the error is {rms:.2g} stops RMS and {peak:.2g} at most; the limits are {case['rms']} and {case['peak']}"
        )
    return None


def other_kind(path: Path) -> str | None:
    """The name of a sound still image's kind, unless it is a compand JPEG or an edited one."""
    data = path.read_bytes()
    if not data.startswith(b"\xff\xd8"):
        return OTHER_FORMATS[path.suffix]
    if not (chunk := CHUNK.search(data)):
        return None if PROFILE_TAG in data else "gain-map"
    end = chunk.start(1) + int.from_bytes(chunk[1])
    record = chunk.end() + 5  # after the chunk's numbers and the version
    while record < end - 4 and data[record] not in OTHER_METHODS:
        record += 5 + int.from_bytes(data[record + 1 : record + 5])
    return OTHER_METHODS[data[record]] if record < end - 4 else None


def at_compand_jpeg_level(case: dict[str, Any]) -> dict[str, Any]:
    """Any other kind of file must be refused by name."""
    kind = None if "refuse" in case else other_kind(FOLDER / case["file"])
    return case | {"refuse": f'the line must say "{kind}"', "word": kind} if kind else case


def fault_in(case: dict[str, Any], command: str) -> str | None:
    """None if the decoder passes."""
    for name, digest in case["sha256"].items():
        if not (FOLDER / name).is_file() or hashlib.sha256((FOLDER / name).read_bytes()).hexdigest() != digest:
            return f"{name} is missing, or is not the released file"
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "decoded.pfm")
        words = shlex.split(command, posix=os.name != "nt")
        for name, value in (("input", FOLDER / case["file"]), ("output", output), ("frame", case.get("frame"))):
            words = [word.replace(f"{{{name}}}", str(value)) for word in words]
        try:
            result = subprocess.run(
                words, capture_output=True, text=True, errors="replace", timeout=SECONDS, check=False
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            return f"the decoder did not run to its end: {error}"
        complaint = result.stderr.strip().splitlines()
        if "refuse" in case:
            refused = result.returncode == 1 and len(complaint) == 1 and not output.exists()
            refused = refused and case.get("word", "") in complaint[0].replace(str(FOLDER / case["file"]), "")
            return None if refused else f"it must exit with 1, one line on stderr and no output: {case['refuse']}"
        if result.returncode:
            return f"the decoder exited with {result.returncode}: {''.join(complaint[-1:])}"
        try:
            found = read_pfm(output)
        except (OSError, ValueError, KeyError):
            return "the output is missing, or is not a PFM file"
    return fault_in_pixels(case, found)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", help='for still images, such as "hdrcodec decode {input} {output}"')
    parser.add_argument("--video", metavar="COMMAND", help="for clips, with {frame} too; without it they are left out")
    parser.add_argument("--only", metavar="PATTERN", default="*", help='such as "compand/*"')
    parser.add_argument("--level", choices=("full", "compand-jpeg"), default="full", help="what the decoder reads")
    arguments = parser.parse_args()
    listed = json.loads((FOLDER / "manifest.json").read_text())["cases"]
    cases = [
        case for case in listed if fnmatch(case["file"], arguments.only) and (arguments.video or "frame" not in case)
    ]
    if arguments.level == "compand-jpeg":
        cases = [at_compand_jpeg_level(case) for case in cases if "frame" not in case]
    if not cases:
        parser.error(f"no case matches {arguments.only}")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        faults = list(pool.map(lambda c: fault_in(c, arguments.video if "frame" in c else arguments.command), cases))
    for case, fault in zip(cases, faults, strict=True):
        if fault:
            print(f"{case['file']}{', frame ' + str(case['frame']) if 'frame' in case else ''}: {fault}")
    print(f"{faults.count(None)} of {len(cases)} cases passed")
    return int(any(faults))


if __name__ == "__main__":
    sys.exit(main())
