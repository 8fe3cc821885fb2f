import io
import multiprocessing
import struct
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import tifffile
from support import graded, saved, waves, with_header

import hdrcodec

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses fork and resource limits")
SCENE = waves(600, 700)


def python(script, *arguments):
    return subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)], capture_output=True, text=True, check=False
    )


def claiming(jpeg, side, start=0):
    place = jpeg.index(b"\xff\xc2\0\x11", start) + 5
    return jpeg[:place] + struct.pack(">HH", side, side) + jpeg[place + 4 :]


def bombs():
    small = waves(16, 16)

    def written(format):
        out = io.BytesIO()
        hdrcodec.write(out, small, format=format)
        return out.getvalue()

    def with_size(body):
        return body[:6] + struct.pack(">II", 60_000, 60_000) + body[14:]

    gain_map, stream = hdrcodec.encode(small, method="gainmap"), io.BytesIO(written("tiff"))
    with tifffile.TiffFile(stream) as tiff:
        for name in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            tiff.pages[0].tags[name].overwrite(60_000)
    return {
        "compand": claiming(with_header(hdrcodec.encode(small), with_size), 60_000),
        "sidecar": claiming(with_header(hdrcodec.encode(small, method="sidecar"), with_size), 60_000),
        "map": claiming(gain_map, 60_000, gain_map.rindex(b"\xff\xd8\xff")),
        "tiff": stream.getvalue(),
        "exr": written("exr")
        .replace(struct.pack("<4i", 0, 0, 15, 15), struct.pack("<4i", 0, 0, 59_999, 59_999), 2)
        .replace(struct.pack("<4i", 0, 0, 59_999, 59_999), struct.pack("<4i", 0, 0, 15, 15), 1),
        "avif": written("avif").replace(struct.pack(">II", 16, 16), struct.pack(">II", 60_000, 60_000)),
        "radiance": b"#?RADIANCE\n\n-Y 60000 +X 60000\n",
        "pfm": b"PF\n1 70000\n-1\n",
    }


@pytest.mark.subprocess
def test_small_files_that_claim_too_much_are_refused_within_a_gigabyte(tmp_path):
    for name, data in bombs().items():
        (tmp_path / name).write_bytes(data)
    script = """
import os, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
import hdrcodec
for path in sys.argv[1:]:
    try: hdrcodec.read(path)
    except hdrcodec.HdrCodecError as error: print(error)
"""
    lines = python(script, *tmp_path.iterdir()).stdout.splitlines()
    assert ["over the limit of" in line or "far more than its" in line for line in lines] == [True] * 8, lines


def test_limits_can_be_changed(command):
    hdrcodec.write("wide.exr", np.ones((1, 70_000)))
    assert "limit of 65,500 pixels a side" in command("encode", "wide.exr", "a.tif")[2]
    assert command("encode", "wide.exr", "a.tif", "--max-side", 70_000)[0] == 0
    assert "use TIFF" in command("encode", "wide.exr", "a.jpg", "--max-side", 70_000)[2]
    with pytest.raises(hdrcodec.HdrCodecError, match="limit of 100 pixels"):
        hdrcodec.encode(waves(9, 9), sdr=saved(graded(waves(20, 20))), limits=hdrcodec.Limits(pixels=100))


@pytest.mark.parametrize(
    ("disaster", "status", "err"),
    [
        ("os.fsync = lambda _: os.kill(os.getpid(), 9)", -9, ""),
        (
            "resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999))",
            1,
            "hdrcodec: out.jpg: cannot be written: File too large\n",
        ),
    ],
    ids=["kill", "full disk"],
)
def test_a_disaster_while_writing_leaves_the_old_file_and_nothing_else(command, disaster, status, err):
    hdrcodec.write("in.exr", SCENE[:99])
    Path("out.jpg").write_bytes(b"old")
    script = f"import os, resource, sys; from hdrcodec.cli import main; {disaster}; sys.exit(main())"
    result = python(script, "encode", "in.exr", "out.jpg", "--force")
    assert (result.returncode, result.stderr) == (status, err)
    assert (sorted(map(str, Path().iterdir())), Path("out.jpg").read_bytes()) == (["in.exr", "out.jpg"], b"old")


def encode_and_decode(method):
    data = hdrcodec.encode(SCENE, method=method)
    return data, hdrcodec.decode(data).pixels.tobytes()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_threads_and_forked_workers_give_identical_bytes():
    methods = ["compand", "sidecar", "gainmap"]
    expected = [*map(encode_and_decode, methods)] * 2
    for pool in (ThreadPoolExecutor(6), ProcessPoolExecutor(3, multiprocessing.get_context("fork"))):
        with pool:
            assert list(pool.map(encode_and_decode, methods * 2)) == expected
