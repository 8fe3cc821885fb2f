"""What the plugins cost a program that meets no HDR file, and how time and memory grow with image size (Linux)."""

import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from common import arguments, table

from hdrcodec.core.arrays import Doubles

START_UP = """
import time, numpy, PIL.Image, imageio.v3
start = time.perf_counter()
import hdrcodec; hdrcodec.register()
print(time.perf_counter() - start)
"""
OPENING = """
import io, timeit, hdrcodec
from PIL import Image
stream = io.BytesIO(); Image.effect_noise((640, 480), 20).convert("RGB").save(stream, "JPEG")
Image.open(stream); hdrcodec.register(); orders = Image.ID[1:], Image.ID[:]  # without our opener, and with it
for job in (lambda: Image.open(stream), lambda: Image.open(stream).load()):
    best = [1e9, 1e9]
    for turn in range(200):  # in alternation, since the machine's speed drifts
        Image.ID[:] = orders[turn % 2]; best[turn % 2] = min(best[turn % 2], timeit.timeit(job, number=10))
    print(best[1] / best[0])
"""
GROWTH = """
import os, sys, time, pathlib, hdrcodec, common
def kilobytes(key): return int(next(line for line in open("/proc/self/status") if line.startswith(key)).split()[1])
_, pixels = next(common.photos(pathlib.Path(sys.argv[1])))
hdrcodec.decode(hdrcodec.encode(pixels, method=sys.argv[2]))
height = int(sys.argv[3]); pixels = common.enlarged(pixels, height, height * 4 // 3); count = pixels[..., 0].size
open("/proc/self/clear_refs", "w").write("5"); before, start = kilobytes("VmRSS"), time.perf_counter()
data = hdrcodec.encode(pixels, method=sys.argv[2]); middle, user = time.perf_counter(), os.times().user
hdrcodec.decode(data)
print((middle - start) / count, (time.perf_counter() - middle) / count, (os.times().user - user) / count)
print((kilobytes("VmHWM") - before) * 1024 / count)
"""


def run(script: str, *words: Any, times: int = 1) -> Doubles:
    command = [sys.executable, "-c", script, *map(str, words)]
    return np.median(
        [np.float64(subprocess.check_output(command, cwd=Path(__file__).parent).split()) for _ in range(times)], axis=0
    )


folder = arguments(__doc__).folder.resolve()
print(f"import and register: {run(START_UP, times=9)[0] * 1000:.0f} ms")
print(
    "a plain 640x480 JPEG takes {:.3f} times as long to open, and {:.3f} to open and load\n".format(
        *run(OPENING, times=3)
    )
)
rows = []
for method in ("compand", "sidecar", "gainmap"):
    small, large = run(GROWTH, folder, method, 3000, times=3), run(GROWTH, folder, method, 9486, times=3)
    rows.append([f"`{method}`", *(f"{ratio:.2f}" for ratio in large / small)])
table(["Method", "Encoding time", "Decoding time", "Decoding, user CPU time", "Memory"], rows)
