"""Bytes, quality and speed beside libultrahdr and, if Debian's libjpeg-tools is installed, JPEG XT."""

import shutil
import subprocess
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
from common import arguments, enlarged, photos, seconds, table
from numpy.typing import NDArray
from rates import QUALITIES, byte_ratio, curve, mean_and_worst, round_trip

import hdrcodec
from hdrcodec.core.arrays import Doubles, Floats

OURS = {method: {"method": method} for method in ("compand", "sidecar", "gainmap")}
OURS |= {f"compand, {effort}": {"effort": effort} for effort in ("fast", "thorough")}


def half_rgba(pixels: Floats) -> NDArray[np.float16]:
    return np.concatenate([pixels.clip(0, 65504), np.ones_like(pixels[..., :1])], axis=2).astype(np.float16)


def libultrahdr(pixels: Floats, setting: tuple[int, int]) -> tuple[bytes, Floats]:
    data = imagecodecs.ultrahdr_encode(half_rgba(pixels), setting[0], scale=setting[1], gamut=0, transfer=0)
    return data, imagecodecs.ultrahdr_decode(data)[..., :3]


def jpeg_xt(pixels: Floats, quality: int) -> tuple[bytes, Floats]:
    """Profile C, with flat tables and its optimised quantiser, which suit this metric best."""
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        hdrcodec.write(Path(folder, "in.pfm"), pixels.clip(0, 65504)[::-1])  # its PFM rows run from the top
        run(["jpeg", "-q", str(quality), *"-Q 30 -r -h -qt 1 -rqt 1 -oz -v in.pfm out.jpg".split()])  # noqa: SIM905
        run(["jpeg", "out.jpg", "out.pfm"])
        return Path(folder, "out.jpg").read_bytes(), hdrcodec.read(Path(folder, "out.pfm")).pixels[::-1]


def plot(curves: dict[str, list[Doubles]], path: str) -> None:
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(figsize=(7, 4.2), layout="constrained")
    for name, each in curves.items():
        if "," not in name:
            along = np.linspace(0, 1, 8)
            spread = [[np.interp(along, np.linspace(0, 1, len(c)), c[:, i]) for i in (0, 1)] for c in each]
            size, score = np.mean(spread, axis=0)
            axes.plot(np.exp(size), score, "-" if name in OURS else "--", label=name)
    axes.set(
        xscale="log", xlabel="bits per pixel (geometric mean)", ylabel="PU21-PSNR (dB)", xticks=[0.25, 0.5, 1, 2, 4, 8]
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=100)


options = arguments(__doc__, plot="")
peers = {"libultrahdr": (libultrahdr, [(quality, scale) for quality in (75, 85, 95) for scale in (1, 2, 4)])}
if shutil.which("jpeg"):
    peers["JPEG XT"] = jpeg_xt, (70, 82, 90)
curves = defaultdict(list)
for _, pixels in photos(options.folder):
    pixels = np.ascontiguousarray(pixels[: len(pixels) // 2 * 2, : pixels.shape[1] // 2 * 2])
    for name, (codec, settings) in (
        {n: (partial(round_trip, **o), QUALITIES) for n, o in OURS.items()} | peers
    ).items():
        curves[name].append(curve(pixels, codec, settings))
large = enlarged(pixels, 3000, 4000)
encoders = {name: partial(hdrcodec.encode, large, **settings) for name, settings in OURS.items()}
encoders["libultrahdr"] = partial(imagecodecs.ultrahdr_encode, half_rgba(large), 90, scale=4, gamut=0, transfer=0)
rows = []
for name, encode in encoders.items():
    ratios = [[*map(byte_ratio, curves[name], curves[peer])] for peer in peers]
    decode = hdrcodec.decode if name in OURS else imagecodecs.ultrahdr_decode
    sizes = [mean_and_worst(r) if name in OURS else "" for r in ratios]
    rows.append([name, *sizes, f"{seconds(encode):.2f} s", f"{seconds(decode, encode()):.2f} s"])
table(["", *(f"bytes / {peer}" for peer in peers), "encode 12 MP", "decode 12 MP"], rows)
if options.plot:
    plot(curves, options.plot)
