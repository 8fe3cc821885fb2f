"""The camera's memory at 12 megapixels (Linux), its loss to whole-image encoding, and its gain over plain JPEG."""

import ctypes
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from common import added_memory, arguments, compare, enlarged, photos, table

import hdrcodec
from hdrcodec import camera
from hdrcodec.camera.firmware import Firmware
from hdrcodec.core.arrays import Floats


def large_shot(pixels: Floats, method: str, card: str) -> tuple[list[str], float]:
    """A row, and the dB that using the whole size limit would gain.

    It needs a process of its own. Resident memory includes what C libraries allocate, which the report cannot see.
    """
    camera.shoot(pixels, card, method=method)  # loads all the code
    resident, encode = [], Firmware.encode

    def watched(*arguments: Any) -> bytes:
        ctypes.CDLL(None).malloc_trim(0)
        data, added = added_memory(encode, *arguments)
        resident.append(added)
        return data

    Firmware.encode, scene = watched, enlarged(pixels, 3000, 4000)
    shot, developed = camera.shoot(scene, card, method=method), camera.develop(scene)
    limits = shot.bytes, shot.raw_bytes // 3
    files = shot.path, *(hdrcodec.encode(developed, method=method, effort="fast", max_size=size) for size in limits)
    strips, whole, at_limit = (compare(developed, hdrcodec.read(file)).pu21_psnr for file in files)
    seconds = shot.seconds["develop"] + shot.seconds["encode"]
    memory = f"{shot.peak_memory / 1e6:.0f} MB, {resident[0] / 1e6:.0f} MB"
    return [f"`{method}`", memory, f"{seconds:.1f} s", f"{strips:.2f} dB", f"{whole:.2f} dB"], at_limit - whole


def small_shots(scenes: list[Floats], profile: str, card: str) -> list[str]:
    shots = [camera.shoot(pixels, card, profile=profile, compare=True) for pixels in scenes]
    shares = [shot.bytes / shot.raw_bytes for shot in shots]
    ours, theirs = np.transpose([[shot.comparison[f"{k}_pu21_psnr"] for k in ("hdr", "ordinary")] for shot in shots])
    return [
        profile,
        f"{np.mean(shares):.2f} (most {max(shares):.2f})",
        f"{ours.mean():.1f} dB",
        f"{theirs.mean():.1f} dB",
        f"{np.mean(ours - theirs):.1f} dB (least {min(ours - theirs):.1f})",
    ]


if __name__ == "__main__":
    scenes = [pixels for _, pixels in photos(arguments(__doc__).folder)]
    with tempfile.TemporaryDirectory() as card:
        table(
            ["Profile", "bytes / packed raw", "HDR JPEG", "ordinary JPEG", "advantage"],
            [small_shots(scenes, profile, card) for profile in ("full-frame", "compact")],
        )
        busiest = max(scenes, key=lambda pixels: len(hdrcodec.encode(camera.develop(pixels))) / pixels.size)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
            rows, gains = zip(*pool.map(large_shot, [busiest] * 2, ("compand", "sidecar"), [card] * 2), strict=True)
    table(["Method", "Peak memory: reported, resident", "Time", "In strips", "Whole image, at the same bytes"], rows)
    print(f"Using all of the size limit would gain {min(gains):.1f} to {max(gains):.1f} dB on this frame.")
