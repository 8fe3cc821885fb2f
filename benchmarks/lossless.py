"""Lossless and bounded JPEGs, base included, beside EXR with PIZ and beside JPEG-LS."""

import io
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import pydicom
from common import arguments, table

import hdrcodec


def piz(halves: np.ndarray) -> bytes:
    OpenEXR.File({"compression": OpenEXR.PIZ_COMPRESSION}, {"RGB": np.ascontiguousarray(halves)}).write(
        out := io.BytesIO()
    )
    return out.getvalue()


def size(image: np.ndarray, **mode: float) -> int:
    return len(hdrcodec.encode(image, screen=False, **mode))


def row(name: str, ratios: list[float]) -> list[str]:
    return [name, f"{np.mean(ratios):.2f} (worst {max(ratios):.2f})"]


options = arguments(__doc__, dicom=Path())
pictures = [hdrcodec.read(path).pixels for path in sorted(options.folder.glob("*.exr"))]
halves = [pixels.astype(np.float16) for pixels in pictures if np.array_equal(pixels, pixels.astype(np.float16))]
scans = [pydicom.dcmread(path).pixel_array for path in sorted(options.dicom.glob("*.dcm"))]
rows = [
    row(f"{len(halves)} half-float photos, lossless, over PIZ", [size(p, lossless=True) / len(piz(p)) for p in halves]),
    row("the same with `max_error=0.01`", [size(p, max_error=0.01) / len(piz(p)) for p in halves]),
]
if scans:
    ratios = [size(counts, lossless=True) / len(imagecodecs.jpegls_encode(counts)) for counts in scans]
    rows.append(row(f"{len(scans)} scans, lossless, over JPEG-LS", ratios))
table(["Input", "Bytes: mean"], rows)
