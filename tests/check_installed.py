"""Runs the main job and the still conformance cases on an installed hdrcodec, with only its required dependencies."""

import json
import runpy
import subprocess
import sys
import sysconfig
import tempfile
import warnings
from importlib.resources import files
from pathlib import Path

import numpy as np

import hdrcodec

assert Path(hdrcodec.__file__).resolve().is_relative_to(Path(sys.prefix).resolve()), "this is not the installed package"
for name in ("py.typed", "camera/profiles/compact.toml"):
    assert files("hdrcodec").joinpath(name).is_file(), f"{name} was not shipped"
scene = np.exp2(np.linspace(-6, 6, 96)[:, None] + np.linspace(0, 2, 64)[:, None, None] * [1, 0.5, 0])
command = Path(sysconfig.get_path("scripts"), "hdrcodec")
with tempfile.TemporaryDirectory() as folder:
    hdrcodec.write(Path(folder, "scene.exr"), scene)
    for method in ("compand", "sidecar", "gainmap"):
        for words in (["encode", "scene.exr", "a.jpg", "--method", method], ["decode", "a.jpg", "back.exr"]):
            subprocess.run([command, *words, "--force"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        stops = np.abs(np.log2(hdrcodec.read(Path(folder, "back.exr")).pixels / scene)).mean()
        assert stops < 0.05, f"{method} is {stops:.2f} stops out"
    subprocess.run([command, "view", "a.jpg", "--output", "page.html"], cwd=folder, check=True)

conformance = Path(__file__).parents[1] / "conformance_images"
fault_in_pixels = runpy.run_path(str(conformance / "run.py"))["fault_in_pixels"]
warnings.simplefilter("ignore", hdrcodec.HdrCodecWarning)
for case in json.loads((conformance / "manifest.json").read_text())["cases"]:
    if "expected" in case and "frame" not in case:
        pixels = np.atleast_3d(hdrcodec.read(conformance / case["file"]).to_primaries("rec709").pixels)
        assert (fault := fault_in_pixels(case, pixels.astype(np.float64))) is None, f"{case['file']}: {fault}"
