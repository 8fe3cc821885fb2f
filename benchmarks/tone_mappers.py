"""The speed of two operators beside their yardsticks: Pillow's JPEG encoder, and pfstmo if it is installed."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from common import arguments, enlarged, jpeg, photos, sdr_picture, seconds, table

import hdrcodec

_, pixels = next(photos(arguments(__doc__).folder))
large = enlarged(pixels, 3115, 3114)
plane = np.uint16(16383 * (large[..., 1] / large[..., 1].max()) ** 0.5)
ours = seconds(hdrcodec.tonemap, plane, "multiscale", bits=12, runs=7)
theirs = seconds(jpeg, sdr_picture(large, "global"), subsampling=0, runs=7)
beside = f"{ours / theirs:.1f} times Pillow's time to save an RGB JPEG of that size"
rows = [["`multiscale`, 3114x3115 grey, 14 to 12 bits", f"{ours:.2f} s", beside]]
if shutil.which("pfstmo_pattanaik00"):
    small = enlarged(pixels, 1000, 1500)
    with tempfile.TemporaryDirectory() as folder:
        hdrcodec.write(Path(folder, "in.pfm"), np.maximum(small, 1e-6) * 203)
        subprocess.run("pfsinpfm in.pfm > in.pfs", shell=True, cwd=folder, check=True)
        theirs = seconds(
            subprocess.run, "pfstmo_pattanaik00 --local < in.pfs > out.pfs", shell=True, cwd=folder, check=True
        )
    ours = seconds(hdrcodec.tonemap, small, "adaptive")
    beside = f"{ours / theirs:.2f} of the time of `pfstmo_pattanaik00 --local`"
    rows.append(["`adaptive`, 1500x1000", f"{ours:.2f} s", beside])
table(["Job", "Time", "Beside"], rows)
