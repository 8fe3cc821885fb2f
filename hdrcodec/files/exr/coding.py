"""Runs the EXR library on every core, and chooses a file's compression."""

import io
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdrcodec.core.errors import HdrCodecError
from hdrcodec.core.threads import thread_count

COMPRESSIONS = ("none", "rle", "zips", "zip", "piz", "pxr24", "b44", "b44a", "dwaa", "dwab")
_SMALL_PICTURE = 1_000_000  # pixels, which take no time to compress
_SAMPLE_BLOCKS, _BLOCK_ROWS, _SAMPLE_COLUMNS = 6, 32, 1024
_LEAST_SAVING = 0.15  # for which it is worth several times the time
_LARGEST_HALF = 65504
_pool_lock = threading.Lock()
if hasattr(os, "register_at_fork"):  # a child must not inherit the lock held, or the library's pool running
    os.register_at_fork(
        before=_pool_lock.acquire, after_in_parent=_pool_lock.release, after_in_child=_pool_lock.release
    )


@contextmanager
def library_threads() -> Iterator[None]:
    """The library has one pool for the whole process, so files take turns with it.

    It is ended again, because a forked child could not use it.
    """
    import OpenEXR

    with _pool_lock:
        is_ours = OpenEXR.global_thread_count() == 0 and thread_count() > 1
        if is_ours:
            OpenEXR.set_global_thread_count(thread_count())
        try:
            yield
        finally:
            if is_ours:
                OpenEXR.set_global_thread_count(0)


def coded(header: dict[str, Any], channels: dict[str, NDArray[Any]], compression: str) -> bytes:
    import OpenEXR

    kind, out = getattr(OpenEXR, f"{'NO' if compression == 'none' else compression.upper()}_COMPRESSION"), io.BytesIO()
    # The library writes wrong pixels, without complaint, from an array that is not contiguous.
    arrays = {name: np.ascontiguousarray(samples) for name, samples in channels.items()}
    with library_threads():
        OpenEXR.File(header | {"compression": kind, "type": OpenEXR.scanlineimage}, arrays).write(out)
    return out.getvalue()


def check_compression(compression: str, pixels: NDArray[Any]) -> None:
    """B44 and DWA are made for half floats, and the library does not say what they do to others."""
    if compression.startswith("b44") and pixels.dtype != np.float16:
        raise HdrCodecError(f"{compression} compresses only half floats; add --sample-type float16")
    if compression.startswith("dwa") and not (np.abs(pixels) <= _LARGEST_HALF).all():
        raise HdrCodecError(f"{compression} holds only finite values up to {_LARGEST_HALF}; zip and piz hold any")


def best_compression(channels: dict[str, NDArray[Any]]) -> str:
    """From a sample. A flat render shrinks most with ZIP, and a photo with PIZ, if its samples are not mostly noise."""
    first = next(iter(channels.values()))
    height, width = first.shape[:2]
    if height * width <= _SMALL_PICTURE:
        return "zip"
    places = (
        np.linspace(0, max(side - part, 0), _SAMPLE_BLOCKS, dtype=int)
        for side, part in ((height, _BLOCK_ROWS), (width, _SAMPLE_COLUMNS))
    )
    blocks = [np.s_[top : top + _BLOCK_ROWS, left : left + _SAMPLE_COLUMNS] for top, left in zip(*places, strict=True)]
    sample = {name: np.concatenate([samples[block] for block in blocks]) for name, samples in channels.items()}
    # On float32, PIZ is as slow as ZIP and seldom saves enough.
    candidates = ("zip", "piz") if first.dtype == np.float16 else ("zip",)
    sizes = {name: len(coded({}, sample, name)) for name in candidates}
    best = min(sizes, key=sizes.__getitem__)
    return best if sizes[best] < (1 - _LEAST_SAVING) * sum(each.nbytes for each in sample.values()) else "none"
