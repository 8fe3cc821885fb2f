"""Bytes at equal quality beside libultrahdr, JPEG XT (from Debian's libjpeg-tools) and JPEG XL (libjxl-tools)."""

import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from common import arguments, half_rgba, photos, table
from rates import Codec, byte_ratio, curves, mean_and_worst, pu21_psnr, round_trip
from seen import color_video_vdp

import hdrcodec
from hdrcodec.core.arrays import Doubles, Floats

OURS: dict[str, dict[str, Any]] = {method: {"method": method} for method in ("compand", "sidecar", "gainmap")}
OURS |= {"compand, compact, no map": {"look": "compact", "screen": False}, "gainmap in AVIF": {"container": "avif"}}
QUALITIES = (10, 40, 70, 85, 95, 100)  # few, because ColorVideoVDP is slow
METRICS = {"ColorVideoVDP": color_video_vdp, "PU21-PSNR": pu21_psnr}


def libultrahdr(pixels: Floats, setting: tuple[int, int]) -> tuple[bytes, Floats]:
    data = imagecodecs.ultrahdr_encode(half_rgba(pixels), setting[0], scale=setting[1], gamut=0, transfer=0)
    return data, imagecodecs.ultrahdr_decode(data)[..., :3]


def jpeg_xt(pixels: Floats, quality: int) -> tuple[bytes, Floats]:
    """Profile C, with flat tables and its optimised quantiser, which suit PU21-PSNR best."""
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        hdrcodec.write(Path(folder, "in.pfm"), pixels.clip(0, 65504)[::-1])  # its PFM rows run from the top
        run(["jpeg", "-q", str(quality), *"-Q 30 -r -h -qt 1 -rqt 1 -oz -v in.pfm out.jpg".split()])  # noqa: SIM905
        run(["jpeg", "out.jpg", "out.pfm"])
        return Path(folder, "out.jpg").read_bytes(), hdrcodec.read(Path(folder, "out.pfm")).pixels[::-1]


def jpeg_xl(pixels: Floats, distance: float) -> tuple[bytes, Floats]:
    linear, to_peak = "RGB_D65_SRG_Rel_Lin", np.float32(203 / 10_000)
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        hdrcodec.write(Path(folder, "in.pfm"), np.minimum(pixels * to_peak, 1))
        run(
            [
                "cjxl",
                "in.pfm",
                "out.jxl",
                "-d",
                str(distance),
                "-x",
                f"color_space={linear}",
                "--intensity_target=10000",
            ]
        )
        run(["djxl", "out.jxl", "out.pfm", f"--color_space={linear}"])
        return Path(folder, "out.jxl").read_bytes(), hdrcodec.read(Path(folder, "out.pfm")).pixels / to_peak


def plot(by_codec: dict[str, list[Doubles]], path: str) -> None:
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(figsize=(7, 4.2), layout="constrained")
    for name, each in by_codec.items():
        if name != "sidecar":  # it would crowd the others
            along = np.linspace(0, 1, 8)
            spread = [[np.interp(along, np.linspace(0, 1, len(c)), c[:, i]) for i in (0, 1)] for c in each]
            size, score = np.mean(spread, axis=0)
            axes.plot(np.exp(size), score, "-" if name in OURS else "--", label=name)
    axes.set(
        xscale="log",
        xlabel="bits per pixel (geometric mean)",
        ylabel="ColorVideoVDP (dB, higher is better)",
        xticks=[0.25, 0.5, 1, 2, 4, 8],
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=100)


PEERS: dict[str, tuple[Codec, Sequence[Any]]] = {
    "libultrahdr": (libultrahdr, [(quality, scale) for quality in (75, 85, 95) for scale in (1, 2, 4)]),
    "JPEG XT": (jpeg_xt, (70, 82, 90)),
    "JPEG XL": (jpeg_xl, (1.5, 2.5, 4)),
}
options = arguments(__doc__, plot="")
codecs = {name: (partial(round_trip, **settings), QUALITIES) for name, settings in OURS.items()} | PEERS
measured: dict[str, dict[str, list[Doubles]]] = {metric: defaultdict(list) for metric in METRICS}
for _, pixels in photos(options.folder):
    pixels = np.ascontiguousarray(pixels[: len(pixels) // 2 * 2, : pixels.shape[1] // 2 * 2])
    for name, (codec, settings) in codecs.items():
        for metric, each in zip(METRICS, curves(pixels, codec, settings, [*METRICS.values()]), strict=True):
            measured[metric][name].append(each)
for metric, by_codec in measured.items():
    rows = [[n, *(mean_and_worst([*map(byte_ratio, by_codec[n], by_codec[peer])]) for peer in PEERS)] for n in OURS]
    table([f"At equal {metric}", *(f"bytes / {peer}" for peer in PEERS)], rows)
if options.plot:
    plot(measured["ColorVideoVDP"], options.plot)
