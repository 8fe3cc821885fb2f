"""The camera's memory at 12 megapixels (Linux), its loss to whole-image encoding, and its gain over plain JPEG."""

import ctypes
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from common import arguments, compare, enlarged, photos, table

import hdrcodec
from hdrcodec import camera
from hdrcodec.camera.firmware import Firmware
from hdrcodec.core.arrays import Floats


def status(key: str) -> int:
    return 1024 * int(
        next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith(key)).split()[1]
    )


def large_shot(pixels: Floats, method: str, card: str) -> list[str]:
    """In a process of its own. Resident memory includes what C libraries allocate, which the report cannot see."""
    camera.shoot(pixels, card, method=method)  # loads all the code
    resident, encode = [], Firmware.encode

    def watched(*arguments: Any) -> bytes:
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
        before, data = status("VmRSS"), encode(*arguments)
        resident.append(status("VmHWM") - before)
        return data

    Firmware.encode, scene = watched, enlarged(pixels, 3000, 4000)
    shot, developed = camera.shoot(scene, card, method=method), camera.develop(scene)
    limits = shot.bytes, shot.raw_bytes // 3
    files = shot.path, *(hdrcodec.encode(developed, method=method, effort="fast", max_size=size) for size in limits)
    scores = (f"{compare(developed, hdrcodec.read(file)).pu21_psnr:.2f} dB" for file in files)
    seconds = shot.seconds["develop"] + shot.seconds["encode"]
    return [method, f"{shot.peak_memory / 1e6:.0f} MB", f"{resident[0] / 1e6:.0f} MB", f"{seconds:.1f} s", *scores]


if __name__ == "__main__":
    scenes, rows = [pixels for _, pixels in photos(arguments(__doc__).folder)], []
    with tempfile.TemporaryDirectory() as card:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
            busiest = max(scenes, key=lambda pixels: len(hdrcodec.encode(camera.develop(pixels))) / pixels.size)
            large = pool.map(large_shot, [busiest] * 2, ("compand", "sidecar"), [card] * 2)
            table(
                [
                    "12 megapixels",
                    "reported peak",
                    "resident peak",
                    "time",
                    "in strips",
                    "whole, same bytes",
                    "whole, same limit",
                ],
                large,
            )
        for profile in ("full-frame", "compact"):
            shots = [camera.shoot(pixels, card, profile=profile, compare=True) for pixels in scenes]
            shares = [shot.bytes / shot.raw_bytes for shot in shots]
            ours, theirs = np.transpose(
                [[shot.comparison[f"{k}_pu21_psnr"] for k in ("hdr", "ordinary")] for shot in shots]
            )
            gain = f"{np.mean(ours - theirs):.1f} dB (least {min(ours - theirs):.1f})"
            rows.append(
                [
                    profile,
                    f"{np.mean(shares):.2f} (most {max(shares):.2f})",
                    f"{ours.mean():.1f} dB",
                    f"{theirs.mean():.1f} dB",
                    gain,
                ]
            )
    table(["Profile", "bytes / packed raw", "HDR JPEG", "ordinary JPEG", "advantage"], rows)
