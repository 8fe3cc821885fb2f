"""The TMQI of each operator and, if Debian's pfstmo and pfstools are installed, of five of theirs."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from common import arguments, mean_and_least, photos, srgb_codes, table
from tmqi import tmqi

import hdrcodec
from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.transfer import SDR_WHITE_NITS

OURS = ("subband", "adaptive", "multiscale")
THEIRS = ("reinhard02", "durand02", "fattal02", "mantiuk06", "pattanaik00 --local")


def pfstmo(pixels: Floats, operator: str) -> Bytes:
    """At its defaults, from cd/m2. Its output is taken as linear light."""
    with tempfile.TemporaryDirectory() as folder:
        hdrcodec.write(Path(folder, "scene.pfm"), pixels.clip(1e-6) * SDR_WHITE_NITS)
        stream = b""
        for command in ("pfsinpfm scene.pfm", f"pfstmo_{operator}", "pfsoutpfm picture.pfm"):
            stream = subprocess.run(command.split(), input=stream, cwd=folder, check=True, capture_output=True).stdout
        return srgb_codes(np.nan_to_num(hdrcodec.read(Path(folder, "picture.pfm")).pixels))


operators: dict[str, Callable[[Floats], Bytes]] = {
    f"`{name}`": partial(hdrcodec.tonemap, operator=name) for name in OURS
}
if shutil.which("pfstmo_reinhard02") and shutil.which("pfsinpfm"):
    operators |= {f"`pfstmo_{name}`": partial(pfstmo, operator=name) for name in THEIRS}
scores = [[tmqi(pixels, way(pixels)) for way in operators.values()] for _, pixels in photos(arguments(__doc__).folder)]
table(
    ["Operator", "TMQI: mean, least"],
    [[name, mean_and_least(each, 2)] for name, each in zip(operators, np.transpose(scores), strict=True)],
)
