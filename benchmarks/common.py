"""What the benchmarks share: a folder of photos, SDR pictures of them, time, memory and tables."""

import argparse
import io
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

import hdrcodec
from hdrcodec.core.arrays import Bytes, Floats
from hdrcodec.core.colour.transfer import linear_to_srgb
from hdrcodec.core.metrics import Comparison, Pair

LUMINANCE = np.float32([0.2126, 0.7152, 0.0722])
T = TypeVar("T")


def arguments(description: str, **options: Any) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="HDR photos: .exr, .hdr or .pfm")
    for name, default in options.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    warnings.simplefilter("ignore", hdrcodec.HdrCodecWarning)
    return parser.parse_args()


def photos(folder: Path) -> Iterator[tuple[str, Floats]]:
    """Each photo's name and pixels, exposed to mid-grey unless that takes its highlights past 4,000 cd/m2."""
    paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in (".exr", ".hdr", ".pfm"))
    if not paths:
        raise SystemExit(f"no HDR photos in {folder}")
    for path in paths:
        pixels = np.nan_to_num(hdrcodec.read(path).to_primaries("rec709").pixels, posinf=0).clip(0)
        pixels = np.atleast_3d(pixels) * np.ones(3, np.float32)
        top = np.percentile(pixels @ LUMINANCE, 99.9)
        key = np.exp(np.log(np.maximum(pixels @ LUMINANCE, top * 1e-6)).mean())
        yield path.stem, pixels * np.float32(min(0.18 / key, 4000 / 203 / top))


def enlarged(pixels: Floats, height: int, width: int) -> Floats:
    """A picture of any size, by mirroring."""
    part = pixels[:height, :width]
    return np.pad(part, ((0, height - part.shape[0]), (0, width - part.shape[1]), (0, 0)), "symmetric")


def large_photo(folder: Path, name: str) -> Floats:
    """12 megapixels of that photo, or of the first if the folder has none by that name."""
    found = dict(photos(folder))
    return enlarged(found.get(name, next(iter(found.values()))), 3000, 4000)


def sdr_picture(pixels: Floats, kind: str) -> Bytes:
    """8-bit sRGB. "linear" clips, "global" rolls each channel off, and "local" dodges and burns first."""
    log = np.log(pixels @ LUMINANCE + 1e-5)
    exposure = np.log(0.18) - log.mean()
    if kind == "local":
        small = Image.fromarray(log).resize([max(side // 48, 1) for side in log.shape[::-1]], Image.Resampling.BILINEAR)
        surround = np.asarray(small.resize(log.shape[::-1], Image.Resampling.BICUBIC))
        exposure = exposure - 0.6 * (surround - log.mean())[..., None]
    light = pixels * np.exp(exposure)
    return srgb_codes(light if kind == "linear" else light / (1 + light))


def srgb_codes(light: Floats) -> Bytes:
    return np.uint8(255 * linear_to_srgb(light.clip(0, 1)) + 0.5)


def jpeg(codes: NDArray[Any], **options: Any) -> bytes:
    out = io.BytesIO()
    Image.fromarray(codes).save(out, "JPEG", **{"quality": 90} | options)
    return out.getvalue()


def compare(original: Any, other: Any) -> Comparison:
    return Pair(*(x if isinstance(x, hdrcodec.HdrImage) else hdrcodec.HdrImage(x) for x in (original, other))).compare()


def seconds(work: Callable[..., object], *arguments: Any, runs: int = 3, **options: Any) -> float:
    """The median time of a call."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work(*arguments, **options)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def added_memory(work: Callable[..., T], *arguments: Any, **options: Any) -> tuple[T, int]:
    """A call's result, and the most bytes that it added to resident memory (Linux)."""

    def status(key: str) -> int:
        return 1024 * int(Path("/proc/self/status").read_text().partition(f"{key}:")[2].split()[0])

    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, result = status("VmRSS"), work(*arguments, **options)
    return result, status("VmHWM") - before


def mean_and_least(values: ArrayLike, decimals: int) -> str:
    return f"{np.mean(values):.{decimals}f}, {np.min(values):.{decimals}f}"


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints Markdown, as it stands in the docs."""
    for row in (heading, ["---"] * len(heading), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print()


def half_rgba(pixels: Floats) -> NDArray[np.float16]:
    return np.concatenate([pixels.clip(0, 65504), np.ones_like(pixels[..., :1])], axis=2).astype(np.float16)
