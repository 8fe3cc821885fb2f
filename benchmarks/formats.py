"""Writing and reading 12 megapixels in each format, beside its fastest library and OpenImageIO's `oiiotool`."""

import io
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import OpenEXR
import tifffile
from common import arguments, large_photo, seconds, table

import hdrcodec
from hdrcodec.core.colour.transfer import linear_to_pq
from hdrcodec.core.threads import thread_count

options, threads = arguments(__doc__, photo="MtTamWest"), thread_count()
half = large_photo(options.folder, options.photo).clip(0, 49).astype(np.float16)
pixels, signal = half.astype(np.float32), linear_to_pq(half)
codes = {bits: np.rint(signal * (2**bits - 1)).astype(np.uint16) for bits in (12, 16)}


def into_bytes(write: Callable[..., object], *arguments: Any, **keywords: Any) -> bytes:
    write(out := io.BytesIO(), *arguments, **keywords)
    return out.getvalue()


def exr(samples: Any, compression: Any) -> bytes:
    return into_bytes(OpenEXR.File({"compression": compression}, {"RGB": samples}).write)


def read_exr(data: bytes) -> Any:
    return OpenEXR.File(io.BytesIO(data))


def oiiotool(folder: Path, suffix: str, flags: str) -> str:
    """Its time to convert an uncompressed EXR, less that to only read it."""
    if not (flags and shutil.which("oiiotool")):
        return ""
    run, start = (
        partial(subprocess.run, cwd=folder, check=True, capture_output=True),
        ["oiiotool", "-i:now=1", "in.exr"],
    )
    return f"{seconds(run, [*start, *flags.split(), '-o', f'out.{suffix}']) - seconds(run, start):.2f} s"


# Our options; the library's writer and reader, which have samples as the file stores them; and oiiotool's flags.
ROWS: dict[str, tuple[dict[str, Any], Callable[[], Any], Callable[[bytes], Any], str]] = {
    "EXR, half": (
        {"format": "exr", "sample_type": "float16"},
        partial(exr, half, OpenEXR.PIZ_COMPRESSION),
        read_exr,
        "-d half --compression piz",
    ),
    "EXR, float, ZIP": (
        {"format": "exr", "compression": "zip"},
        partial(exr, pixels, OpenEXR.ZIP_COMPRESSION),
        read_exr,
        "-d float --compression zip",
    ),
    "Radiance": ({"format": "radiance"}, partial(imagecodecs.rgbe_encode, pixels), imagecodecs.rgbe_decode, "-d float"),
    "TIFF, float": (
        {"format": "tiff"},
        partial(into_bytes, tifffile.imwrite, pixels, compression="zlib", predictor=True, maxworkers=threads),
        lambda data: tifffile.imread(io.BytesIO(data), maxworkers=threads),
        "-d float --compression zip",
    ),
    "PNG": ({"format": "png"}, partial(imagecodecs.png_encode, codes[16], 1), imagecodecs.png_decode, "-d uint16"),
    "AVIF": (
        {"format": "avif"},
        partial(
            imagecodecs.avif_encode, codes[12], 95, speed=8, bitspersample=12, pixelformat="yuv444", numthreads=threads
        ),
        partial(imagecodecs.avif_decode, numthreads=threads),
        "",
    ),
    "JPEG XL": (
        {"format": "jxl"},
        partial(imagecodecs.jpegxl_encode, half, distance=0.25, lossless=False, effort=5, numthreads=threads),
        partial(imagecodecs.jpegxl_decode, numthreads=threads),
        "",
    ),
    "lossless JPEG": (
        {"format": "jpeg", "lossless": True},
        partial(imagecodecs.jpegxl_encode, half.view(np.uint16), lossless=True, effort=3, numthreads=threads),
        partial(imagecodecs.jpegxl_decode, numthreads=threads),
        "",
    ),
}
OpenEXR.set_global_thread_count(threads)
rows = []
with tempfile.TemporaryDirectory() as folder:
    Path(folder, "in.exr").write_bytes(exr(pixels, OpenEXR.NO_COMPRESSION))
    for name, (ours, write, read, flags) in ROWS.items():
        our_write = partial(into_bytes, hdrcodec.write, pixels, **ours)
        data, theirs = our_write(), bytes(write())
        pairs = (seconds(our_write), seconds(write)), (seconds(hdrcodec.read, data), seconds(read, theirs))
        suffix = {"radiance": "hdr"}.get(ours["format"], ours["format"])
        times = (f"{a:.2f} s, {b:.2f} s" for a, b in pairs)
        rows.append(
            [name, f"{len(data) / 1e6:.0f}, {len(theirs) / 1e6:.0f} MB", *times, oiiotool(Path(folder), suffix, flags)]
        )
table(["Format", "Size: ours, the library's", "Writing", "Reading", "Writing by `oiiotool`"], rows)
