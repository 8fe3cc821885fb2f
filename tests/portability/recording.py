"""Records calls of every kernel, with their memory before and after, while the kernels' tests and the codec run."""

import ctypes
import os
import struct
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

MOST_CALLS, MOST_BYTES = 40, 1_500_000  # for each kernel in each stage, and for a call
ALIGNMENT = 64


class Recorder:
    def __init__(self):
        self.kernels, self.calls, self.counts = {}, [], Counter()

    def bind(self, function):
        return self.kernels.setdefault(function.__name__, Kernel(self, function, len(self.kernels)))


class Kernel:
    def __init__(self, recorder, function, number):
        self.recorder, self.function, self.number, self.is_called = recorder, function, number, False
        self.argtypes = self.restype = None

    def __call__(self, *arguments):
        self.function.argtypes, self.function.restype = self.argtypes, self.restype
        parts = [part for pair in zip(arguments, self.argtypes, strict=True) for part in parts_of(*pair)]
        regions = merged(sorted((a.ctypes.data, a.nbytes) for a, _ in parts if isinstance(a, np.ndarray)))
        if self.recorder.counts[self] >= MOST_CALLS or sum(size for _, size in regions) > MOST_BYTES:
            return self.function(*arguments)
        before = memory_of(regions)
        result = self.function(*arguments)
        words = b"".join(word_of(value, kind, regions) for value, kind in parts)
        head = struct.pack("<4q", self.number, len(parts), len(before), result or 0)
        self.recorder.calls.append(head + words + before + memory_of(regions))
        self.recorder.counts[self] += 1
        self.is_called = True
        return result


def parts_of(value, kind):
    """A `Table` points to an array, so its fields are recorded one by one."""
    if not isinstance(value, ctypes.Structure):
        return [(value, kind)]
    return [(value._kept_alive, None), *((getattr(value, name), field) for name, field in value._fields_[1:])]


def merged(spans):
    """Arrays that overlap must do so in the replay too."""
    regions = []
    for start, size in spans:
        if regions and start <= sum(regions[-1]):
            regions[-1] = regions[-1][0], max(regions[-1][1], start + size - regions[-1][0])
        else:
            regions.append((start, size))
    return regions


def padded(size):
    return size + -size % ALIGNMENT


def memory_of(regions):
    return b"".join(ctypes.string_at(start, size).ljust(padded(size), b"\0") for start, size in regions)


def word_of(value, kind, regions):
    if not isinstance(value, np.ndarray):
        return struct.pack("<q" if kind is ctypes.c_ssize_t else "<d", value)
    earlier = [region for region in regions if region[0] <= value.ctypes.data]
    return struct.pack("<q", sum(padded(size) for _, size in earlier[:-1]) + value.ctypes.data - earlier[-1][0])


def record():
    """hdrcodec must not have been imported."""
    recorder, find = Recorder(), ctypes.CDLL.__getitem__

    def find_and_watch(library, name):
        function = find(library, name)
        return recorder.bind(function) if "_native" in str(library._name) and name != "has_avx2" else function

    ctypes.CDLL.__getitem__ = find_and_watch
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # so that no other thread changes a call's memory
    assert pytest.main(["-q", str(Path(__file__).parents[1] / "core")]) == 0

    from room import render

    import hdrcodec

    warnings.simplefilter("ignore")
    scene = render(160, 100, samples=1)
    scene[5:7, 5:7] = 3e4, 2e4, 1e4
    for options in ({}, {"look": "compact"}, {"effort": "fast"}, {"operator": "adaptive"}, {"method": "gainmap"}):
        recorder.counts.clear()
        hdrcodec.decode(hdrcodec.encode(scene, **options))
    with tempfile.TemporaryDirectory() as folder:
        hdrcodec.write(Path(folder, "scene.exr"), scene)
        hdrcodec.camera.shoot(Path(folder, "scene.exr"), Path(folder, "card"))
    unrecorded = [name for name, kernel in recorder.kernels.items() if not kernel.is_called]
    assert not unrecorded, unrecorded
    return recorder
