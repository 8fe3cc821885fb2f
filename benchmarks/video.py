"""Size, quality and speed of a clip made from a PQ or HLG video, and of a generated pan with a cut."""

import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import av
import numpy as np
from common import compare, seconds, table

import hdrcodec
from hdrcodec import video
from hdrcodec.core.arrays import Floats
from hdrcodec.core.colour.logspace import from_ycc
from hdrcodec.core.limits import DEFAULT_LIMITS
from hdrcodec.files.video import tracks
from hdrcodec.methods.sidecar.predictor import stretch
from hdrcodec.video import reader

sys.path.append(str(Path(__file__).parents[1] / "examples"))
from room import render

RECOVERIES = ("linear", "curve", "advanced")
LABELS = (
    "the HDR track adds",
    "PU21-PSNR of the HDR track, merely enlarged",
    "with the `linear` recovery",
    *(f"with `{name}`" for name in RECOVERIES[1:]),
    "frames a second, the SDR track alone",
    *(f"with `{name}`" for name in RECOVERIES),
)


def pan_with_a_cut(room: Floats) -> Iterator[Floats]:
    for index in range(48):
        scene = room if index < 24 else room[::-1, ::-1, ::-1] / 30
        yield scene[index * 3 : index * 3 + 1080, index * 5 : index * 5 + 1920]


def enlarged_hdr_track(path: Path) -> Iterator[hdrcodec.HdrImage]:
    with tracks.opened(str(path)) as container:
        for frame, header in reader._small_frames(container, container.streams.video[1], DEFAULT_LIMITS):
            cells = from_ycc(header.method.planes.values(tracks.planes_of(frame)))
            pixels = np.empty((header.height, header.width, 3), np.float32)
            header.space.inverse(
                np.array([stretch(c, header.method.scale, 0, *pixels.shape[:2]) for c in cells]), pixels
            )
            yield hdrcodec.HdrImage(pixels, header.space.primaries)


def sdr_alone(path: Path) -> int:
    with av.open(path) as container:
        container.streams.video[0].codec_context.thread_type = "AUTO"
        return sum(len(frame.to_ndarray(format="rgb24")) for frame in container.decode(video=0))


def column(source: str | Iterable[Floats], originals: Iterable[Any], path: Path) -> list[str]:
    """A cell for each of `LABELS`."""
    video.encode(source, path)
    facts = hdrcodec.info(path)
    ways = [enlarged_hdr_track(path), *(video.frames(path, recovery=recovery) for recovery in RECOVERIES)]
    scores = [
        [compare(frames[0], other).pu21_psnr for other in frames[1:]]
        for i, frames in enumerate(zip(originals, *ways, strict=True))
        if i % 6 == 0
    ]
    times = [
        seconds(sdr_alone, path),
        *(seconds(lambda r=r: sum(1 for _ in video.frames(path, recovery=r))) for r in RECOVERIES),
    ]
    added = facts["parameters"]["hdr_bytes"] / facts["parameters"]["sdr_bytes"]
    return [
        f"{added:.0%}",
        *(f"{score:.1f} dB" for score in np.mean(scores, axis=0)),
        *(f"{facts['frames'] / t:.0f}" for t in times),
    ]


if len(sys.argv) != 2:
    sys.exit(f"{__doc__}\nusage: video.py CLIP")
room = render(2160, 1230, samples=1)
with tempfile.TemporaryDirectory() as folder:
    given = column(sys.argv[1], video.frames(sys.argv[1]), Path(folder, "given.mp4"))
    made = column(pan_with_a_cut(room), pan_with_a_cut(room), Path(folder, "pan.mp4"))
table(["", "Footage", "Pan"], zip(LABELS, given, made, strict=True))
