"""Time for 12 megapixels with each compiler's kernels, with and without AVX2. Needs setuptools, GCC and Clang."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import arguments, large_photo, table

PROJECT = Path(__file__).resolve().parents[1]
# The kernels are chosen on import, so each build is timed in a new process, started in its own folder.
TIMER = """
import timeit, numpy, hdrcodec
pixels = numpy.load("pixels.npy")
data = hdrcodec.encode(pixels)
for work in (lambda: hdrcodec.encode(pixels), lambda: hdrcodec.decode(data)):
    print(min(timeit.repeat(work, number=1, repeat=7)))
"""


def build(compiler: str, folder: Path) -> None:
    shutil.copytree(PROJECT / "hdrcodec", folder / "hdrcodec", ignore=shutil.ignore_patterns("*.so"))
    command = [sys.executable, "setup.py", "--quiet", "build_ext", "--build-lib", folder, "--build-temp", folder]
    subprocess.run([*command, "--force"], cwd=PROJECT, env=os.environ | {"CC": compiler}, check=True)


def times(folder: Path) -> str:
    printed = subprocess.check_output([sys.executable, "-c", TIMER], cwd=folder)
    return ", ".join(f"{float(time):.2f} s" for time in printed.split())


options = arguments(__doc__, photo="MtTamWest")
large = large_photo(options.folder, options.photo)
rows = []
for name in ("GCC", "Clang"):
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        build(name.lower(), folder)
        np.save(folder / "pixels.npy", large)
        with_avx2 = times(folder)
        next(folder.glob("hdrcodec/core/kernels/_native_avx2.*")).unlink()
        rows.append([name, with_avx2, times(folder)])
table(["Encode, decode", "With AVX2", "Without"], rows)
