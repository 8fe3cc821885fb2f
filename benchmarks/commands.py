"""Time for whole commands on 12 megapixels, from file to file, and for a thumbnail in memory."""

import io
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from common import arguments, large_photo, seconds, table
from PIL import Image

import hdrcodec

COMMANDS = ("encode in.exr out.jpg --force", "decode out.jpg out.exr --force", "info out.jpg")
BOX = (800, 800)


def pillow_thumbnail(data: bytes) -> None:
    with Image.open(io.BytesIO(data)) as picture:
        picture.thumbnail(BOX)
        picture.save(io.BytesIO(), "JPEG")


options = arguments(__doc__, photo="MtTamWest")
large = large_photo(options.folder, options.photo)
with tempfile.TemporaryDirectory() as folder:
    hdrcodec.write(Path(folder, "in.exr"), large, sample_type="float16")
    run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
    times = {line: seconds(run, [sys.executable, "-m", "hdrcodec", *line.split()], runs=5) for line in COMMANDS}
table(["Command", "Time"], [[f"`hdrcodec {line}`", f"{time:.2f} s"] for line, time in times.items()])

files = {method: hdrcodec.encode(large, method=method) for method in ("compand", "gainmap")}
ways = {"Pillow alone, which loses the HDR": [seconds(pillow_thumbnail, data) for data in files.values()]}
hdrcodec.register()
ways["Pillow with the plugin"] = [seconds(pillow_thumbnail, data) for data in files.values()]
ways["`edit(fit=...)`"] = [seconds(hdrcodec.edit, data, fit=BOX) for data in files.values()]
table(["A thumbnail of 800 pixels", *files], [[way, *(f"{t:.2f} s" for t in each)] for way, each in ways.items()])
